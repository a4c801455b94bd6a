"""What a result says in words: how its inputs were read, its methods, and its title block."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from geowind.evaluation.records import Evaluation
from geowind.frame import WGS84, reproject
from geowind.impacts.flicker import LOWEST_SUN_DEG, YEAR
from geowind.impacts.model import ImpactModel
from geowind.impacts.noise import total_db
from geowind.impacts.places import EYE_HEIGHT_M
from geowind.model.terrain import Grid
from geowind.model.wind import WindGrid
from geowind.options.declare import label_of
from geowind.options.settings import OPTIONS
from geowind.readings import Reading
from geowind.writers.shared.figures import tip_heights_m
from geowind.writers.shared.page import CELL_LABELS
from geowind.writers.shared.text import degrees_text, number, per_cent, printable

_REPEATED = [name for name, option in OPTIONS.items() if option.kind in ("layers", "setbacks")]
_EMPTY: tuple[object, ...] = (None, "", {})

_MODELS = {
    "linear": "Hills: a linear spectral flow model.",
    "separated": "Hills: a linear spectral flow model, with separation in the lee of steep slopes.",
}
_RELATIVE = (
    "The place where the wind was measured is not known, so the hills only compare places within "
    "the site: speeds and yields are relative."
)

NO_EXPERT_REPORT = "This does not replace an acoustician's report."


def inputs_by_option(readings: Sequence[Reading]) -> dict[str, Any]:
    """Each option's reading without its empty fields, or a list of them if the option repeats."""
    grouped: dict[str, list[dict[str, Any]]] = {}
    for reading in readings:
        fields = {name: each for name, each in asdict(reading).items() if each not in _EMPTY}
        grouped.setdefault(fields.pop("option"), []).append(fields)
    return {
        option: entries if option in _REPEATED or len(entries) > 1 else entries[0]
        for option, entries in grouped.items()
    }


class InputNote(NamedTuple):
    """One input in words. `details` says how it was read, and `check` is its figure to check."""

    label: str
    source: str
    details: tuple[str, ...]
    rows: str
    check: str

    @property
    def text(self) -> str:
        """All but the label, on one line."""
        return "; ".join(filter(None, (self.source, *self.details, self.rows, self.check)))


def input_notes(inputs: Mapping[str, Any]) -> list[InputNote]:
    """A note for each entry in a summary's `inputs`."""
    notes = []
    for option, entries in inputs.items():
        for entry in entries if isinstance(entries, list) else [entries]:
            note = InputNote(
                label=label_of(OPTIONS[option]) if option in OPTIONS else option,
                source=printable(entry.get("source", "")),
                details=tuple(printable(detail) for detail in _details(entry)),
                rows=_rows(entry),
                check=printable(entry.get("check", "")),
            )
            notes.append(note)
    return notes


def _details(entry: Mapping[str, Any]) -> Iterator[str]:
    if "form" in entry:
        yield entry["form"]
    if "layer" in entry:
        yield f'layer "{entry["layer"]}"'
    columns = entry.get("columns", {})
    units = entry.get("units", {})
    for meaning in {**columns, **units}:
        column = f' from "{columns[meaning]}"' if meaning in columns else ""
        unit = f" in {units[meaning]}" if meaning in units else ""
        yield meaning.replace("_", " ") + column + unit
    if "height_m" in entry:
        yield f"height {entry['height_m']:g} m"
    if "crs" in entry:
        yield f"CRS {entry['crs']}"
    if "crs_operation" in entry:
        yield f"transformed by {entry['crs_operation']}"


def _rows(entry: Mapping[str, Any]) -> str:
    parts = []
    if "rows_used" in entry:
        used = entry["rows_used"]
        parts.append(f"{number(used)} {'row' if used == 1 else 'rows'} used")
    if entry.get("rows_left_out"):
        parts.append(f"{number(entry['rows_left_out'])} left out")
    return ", ".join(parts)


def flow_note(found: Evaluation) -> str:
    """Nothing, for a job without wind."""
    flow = found.flow
    if flow is None:
        return ""
    inputs = found.inputs
    if isinstance(inputs.wind, WindGrid):
        return "Hills and roughness: as the resource grid has them. No flow model was added."
    if inputs.terrain.mean_speed_mps is not None:
        return "Hills and roughness: as the map of wind speed has them. No flow model was added."
    sentences = [_MODELS.get(flow.model, "Hills: no flow model. The ground is taken as flat.")]
    if isinstance(inputs.terrain.roughness_m, Grid):
        sentences.append("Changes of roughness: internal boundary layers.")
    if flow.is_relative:
        sentences.append(_RELATIVE)
    if flow.ruggedness is not None:
        where = "at the turbines" if len(found.design.layout) else "on the site"
        index = f"The ruggedness index (RIX) is up to {per_cent(flow.ruggedness.max())} {where}"
        if flow.mast_ruggedness is not None:
            index += f", and {per_cent(flow.mast_ruggedness)} at the mast"
        sentences.append(f"{index}.")
    return " ".join(sentences)


def _impact_model(found: Evaluation) -> ImpactModel:
    assert found.inputs.impact_model is not None
    return found.inputs.impact_model


def _neighbours(impact_model: ImpactModel) -> str:
    count = len(impact_model.neighbour_ids)
    which = "1 turbine of another farm is" if count == 1 else f"{count} neighbouring turbines are"
    return f"{which} included; distant ones may lie off the map." if count else ""


def _ground(found: Evaluation) -> str:
    if found.settings.dem is not None:
        return "Ground levels are from the DEM."
    if _impact_model(found).ground_m is None:
        return "The ground is taken as level."
    return "Ground levels are those given for the points, and are interpolated between them."


def _span(values: np.ndarray, unit: str) -> str:
    ends = dict.fromkeys(f"{round(end, 1):g}" for end in (values.min(), values.max()))
    return f"{' to '.join(ends)} {unit}"


def noise_note(found: Evaluation) -> str:
    impact_model = _impact_model(found)
    model = impact_model.noise
    farm = found.impacts.farm if found.impacts else None
    assert model is not None and farm is not None and farm.sound_power_db is not None
    method = model.method
    ground = f"ground factor {model.ground_factor:g}"
    if method.ground_db is not None:
        ground = f"ground term {method.ground_db:g} dB".replace("-", "−")
    spectrum = "with the generic LAI spectrum" if impact_model.is_generic else "in octave bands"
    terrain = "No screening or reflection."
    if method.has_terrain_terms and model.hills_m is not None:
        terrain = "With the guide's terms for valleys and for screening by hills."
    uncertainty = f"{model.uncertainty_db:g} dB is" if model.uncertainty_db else "Nothing is"
    sentences = (
        f"{method.title}: {method.quantity} at {model.height_m:g} m, downwind of every turbine; "
        f"{ground}, 10 °C, 70% humidity.",
        f"Sound power {_span(total_db(farm.sound_power_db), 'dB(A)')}, {spectrum}.",
        f"{uncertainty} added for uncertainty.",
        _neighbours(impact_model),
        _ground(found),
        terrain,
        NO_EXPERT_REPORT,
    )
    return " ".join(filter(None, sentences))


def flicker_note(found: Evaluation) -> str:
    impact_model = _impact_model(found)
    model = impact_model.flicker
    assert model is not None
    hidden = "Trees and buildings hide nothing."
    if model.hills_m is not None:
        hidden = "Hills in front of a rotor cancel its shadow; trees and buildings do not."
    sentences = (
        "Astronomical worst case: the sun always shines, and each rotor always turns and faces it.",
        f"Every minute of {YEAR} with the sun at least {LOWEST_SUN_DEG:g}° high, for an eye "
        f"{EYE_HEIGHT_M:g} m up that sees all round, out to {model.reach_m:,.0f} m from a turbine.",
        "Overlapping shadows count once.",
        _neighbours(impact_model),
        _ground(found),
        hidden,
    )
    return " ".join(filter(None, sentences))


def visibility_note(found: Evaluation) -> str:
    model = _impact_model(found).visibility
    farm = found.impacts.farm if found.impacts else None
    assert model is not None and farm is not None
    tips = _span(farm.hub_height_m + farm.rotor_diameter_m / 2, "m")
    return (
        f"The number of this farm's blade tips, {tips} high, seen from {EYE_HEIGHT_M:g} m above "
        f"the ground, out to {model.reach_m / 1000:g} km from each turbine. The DEM is read on "
        f"cells of {model.hills_m.cell_m:.0f} m, with the Earth's curvature and a refraction of "
        "1/7. Trees and buildings hide nothing unless the DEM holds them."
    )


def title_fields(found: Evaluation) -> list[list[str]]:
    """Labels and texts. The drawing number and revision have a dash where none was given."""
    settings = found.settings
    inputs = found.inputs
    texts = {"drawing_number": settings.drawing_number or "–", "revision": settings.revision or "–"}
    if tips_m := sorted(tip_heights_m(found)):
        ends = (number(tip_m, 1).removesuffix(".0") for tip_m in (tips_m[0], tips_m[-1]))
        texts["tip_height"] = " – ".join(dict.fromkeys(ends)) + " m"
    if crs := inputs.frame.crs:
        longitude, latitude = reproject(np.zeros((1, 2)), crs, WGS84)[0]
        texts["site_centre"] = f"{degrees_text(latitude, 'NS')}  {degrees_text(longitude, 'EW')}"
    return [[CELL_LABELS[key], text] for key, text in texts.items()]
