"""The content of summary.json: the declared figures, and the lists and notes that explain them."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from geowind.design.costs import COSTS
from geowind.evaluation.records import Evaluation, SolvedJob
from geowind.impacts.assessment import UNMAPPED
from geowind.model.design import PROBABILITIES, YEARS, Forecast
from geowind.model.economics import Appraisal
from geowind.model.network import Cable, CableType, Network
from geowind.options.settings import FORMAT_VERSION, Settings, map_sources, options_of
from geowind.readings import name_in_memory
from geowind.writers.shared import notes
from geowind.writers.shared.figures import Listed, Summary, figure_values, key_figures
from geowind.writers.shared.layer_spec import MapLayers
from geowind.writers.shared.overlays import Overlay
from geowind.writers.shared.tables import land_rows

_TRACE_POINTS = 200


def figures_and_breaches(found: Evaluation) -> dict[str, Any]:
    """What summary.json says of a layout itself, as values that strict JSON holds."""
    design = found.design
    summary = figure_values(found)
    details: dict[str, Any] = {
        "setting": found.inputs.setting.name,
        **(_forecast(found.forecast) if found.forecast else {}),
        **(_network(design.network) if design.network else {}),
        **(_accounts(design.appraisal) if design.appraisal else {}),
        **_search(found),
        **_impacts(found),
    }
    if found.inputs.site:
        details["land"] = {"constraints": land_rows(found.inputs.site)}
    if flow := found.flow:
        details["flow"] = {"model": flow.model, "relative": flow.is_relative}
        if flow.ruggedness is not None:
            details["flow"] |= {"max_rix": flow.ruggedness.max(), "mast_rix": flow.mast_ruggedness}
    of_breach = ("rule", "id", "value", "limit", "text")
    details["breaches"] = [_entry(breach, *of_breach) for breach in found.breaches]
    for key, detail in details.items():
        # A group, such as `costs`, holds both figures and details.
        summary[key] = summary.get(key, {}) | detail if isinstance(detail, dict) else detail
    return dict(plain_values(summary))


def summarise(
    solved: SolvedJob, files: Sequence[str], layers: MapLayers, rasters: Sequence[Overlay]
) -> dict[str, Any]:
    """All of summary.json. `rasters` are those that are written."""
    settings = solved.settings
    crs = solved.inputs.frame.out_crs
    summary = {
        **summary_head(settings, interrupted=solved.interrupted),
        "updated": solved.is_update,
        "crs": crs.to_string() if crs else "local",
        **figures_and_breaches(solved),
    }
    if not settings.command.has_turbines and solved.wind_speed_mps:
        summary["wind"] = _wind_on_site(solved)
    of_turbulence = [solved.turbulence.reading] if solved.turbulence else []
    summary |= {
        "seed": settings.seed,
        "settings": _settings(settings),
        "inputs": notes.inputs_by_option([*solved.inputs.readings, *of_turbulence]),
        "warnings": solved.warnings,
        "files": files,
        "title_block": notes.title_fields(solved),
        "layers": layer_entries(layers, settings.command.layers_file, rasters),
    }
    summary = plain_values(summary)
    of_inputs = [[note.label, note.text] for note in notes.input_notes(summary["inputs"])]
    return {**summary, "input_notes": of_inputs, "key_figures": key_figures(summary)}


def summary_head(settings: Settings, *, interrupted: bool = False) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "geowind_version": version("geowind"),
        "command": settings.command.name,
        "title": settings.title or settings.command.title,
        "interrupted": interrupted,
    }


def write_summary(path: Path, summary: Summary) -> None:
    path.write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", "ascii")


def layer_entries(layers: MapLayers, file: str, rasters: Sequence[Overlay] = ()) -> list[dict]:
    """What a GIS can load, from the top of the map down. The QGIS plugin goes by this."""
    entries = []
    for spec in (layer.spec for layer in reversed(layers)):
        shown = {"sets_extent": spec.sets_extent, "visible": spec.shown}
        entries.append(_entry(spec, "name", "title", file=file, **shown, in_legend=spec.in_legend))
    for raster in (overlay.spec for overlay in reversed(rasters)):
        shown = {"sets_extent": False, "visible": raster.shown}
        entries.append(_entry(raster, "name", "title", file=raster.file_name, **shown))
    return entries


def _entry(record: object, *names: str, **more: Any) -> dict[str, Any]:
    """Some attributes of a record under their own names, and then more values."""
    return {name: getattr(record, name) for name in names} | more


def plain_values(value: Any) -> Any:
    """The value in Python's own types, with None for a number that is not finite."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if type(value) in (str, int, bool):
        return value
    if isinstance(value, list | tuple):
        return [plain_values(item) for item in value]
    if isinstance(value, Mapping):
        return {key: plain_values(item) for key, item in value.items()}
    return plain_values(value.item()) if isinstance(value, np.generic) else value


def _forecast(forecast: Forecast) -> dict[str, Any]:
    losses = []
    arriving_gwh = forecast.modelled_gwh
    for loss in forecast.losses:
        lost_gwh = arriving_gwh * loss.fraction
        arriving_gwh -= lost_gwh
        losses.append(_entry(loss, "category", "fraction", gwh=lost_gwh, assumed=loss.is_assumed))
    return {
        "losses": losses,
        "uncertainties": [
            _entry(part, "source", "fraction", yearly=part.is_yearly, assumed=part.is_assumed)
            for part in forecast.uncertainties
        ],
        "exceedance": [_exceedance(forecast, years) for years in YEARS],
    }


def _exceedance(forecast: Forecast, years: int) -> dict[str, float]:
    levels = {f"p{100 * p:.0f}_gwh": forecast.exceeded_gwh(p, years) for p in PROBABILITIES}
    return {"years": years, "uncertainty": forecast.deviation(years), **levels}


def _network(network: Network) -> dict[str, Any]:
    cables = network.cables
    return {
        "topology": network.topology,
        "max_per_feeder": network.max_per_feeder,
        "cable_reactive_mvarh": network.reactive_mvarh,
        "power_flow": {
            "max_current_a": max(cable.current_a for cable in cables),
            "max_loading": max(cable.loading for cable in cables),
            "min_voltage_pu": min(cable.voltage_pu for cable in cables),
            "max_voltage_pu": max(cable.voltage_pu for cable in cables),
        },
        "cable_bill": _bill(cables),
    }


def _bill(cables: Sequence[Cable]) -> list[dict[str, Any]]:
    by_type: dict[CableType, list[Cable]] = {}
    for cable in sorted(cables, key=lambda cable: cable.cable_type.ampacity_a):
        by_type.setdefault(cable.cable_type, []).append(cable)
    return [
        {
            "cable_type": kind.name,
            "ampacity_a": kind.ampacity_a,
            "runs": len(runs),
            "length_m": sum(run.length_m for run in runs),
            "circuit_length_m": sum(run.length_m * run.circuits for run in runs),
            "max_loading": max(run.loading for run in runs),
            "loss_mwh": sum(run.loss_mwh for run in runs),
            "capex": sum(run.capex for run in runs),
        }
        for kind, runs in by_type.items()
    ]


def _accounts(appraisal: Appraisal) -> dict[str, Any]:
    annuity_years = appraisal.economics.annuity_years
    # `costs` breaks the investment down, so it has the items that are declared to take capital.
    investments = {spec.key for spec in COSTS if spec.capital or spec.capital_by_position}
    return {
        "costs": {
            **{item.key: item.capital for item in appraisal.costs if item.key in investments},
            "yearly_cost": appraisal.yearly_cost,
            "lifetime_running_cost": appraisal.yearly_cost * annuity_years,
        },
        "cost_items": [
            _entry(item, "key", "label", "capital", "yearly")
            | {"present_value": item.capital + item.yearly * annuity_years}
            for item in appraisal.costs
        ],
        "loss_items": [_entry(item, "key", "label", "mwh") for item in appraisal.losses],
    }


def _search(found: Evaluation) -> dict[str, Any]:
    design = found.design
    figures: dict[str, Any] = {}
    if design.objective:
        figures["objective"] = design.objective
    if design.by_count:
        figures["by_count"] = [{"turbines": n, "value": value} for n, value in design.by_count]
    if traces := [trace for trace in design.history if trace.best]:
        figures["convergence"] = [
            {"stage": trace.stage, "objective": trace.objective, **_thinned(trace.best)}
            for trace in traces
        ]
    if design.sequential:
        before = figure_values(replace(found, design=design.sequential), Listed.GAIN)
        after = figure_values(found, Listed.GAIN)
        figures["sequential"] = before
        figures["joint_change"] = {
            name: after[name] / value - 1 if value else None for name, value in before.items()
        }
    return figures


def _thinned(best: Sequence[float]) -> dict[str, Any]:
    """Evenly spaced rounds, with the first and the last, so that a long search stays readable."""
    kept = np.unique(np.linspace(0, len(best) - 1, _TRACE_POINTS).round().astype(int)).tolist()
    return {"round": [index + 1 for index in kept], "best": [best[index] for index in kept]}


def _impacts(found: Evaluation) -> dict[str, Any]:
    """For each subject that was assessed, its method and the receptor that gets the most."""
    impacts = found.impacts
    model = found.inputs.impact_model
    if impacts is None or model is None:
        return {}
    figures: dict[str, Any] = {}
    if model.noise:
        figures["noise"] = {"method": notes.noise_note(found)}
    if model.flicker:
        figures["flicker"] = {"method": notes.flicker_note(found)}
    if model.visibility:
        figures["visibility"] = {"method": notes.visibility_note(found)}
    if counts := impacts.turbines_visible:
        cell_km2 = counts.cell_m**2 / 1e6
        figures["visibility"] |= {
            "mapped_km2": cell_km2 * np.count_nonzero(counts.values != UNMAPPED),
            "visible_km2": cell_km2 * np.count_nonzero(counts.values > 0),
        }
    if impacts.findings is None or model.receptors is None:
        return figures
    ids = model.receptors.ids
    exposure = impacts.findings.exposure
    for subject, key, values in (
        ("noise", "max_db_at", exposure.noise_db),
        ("flicker", "max_h_at", exposure.flicker_h),
        ("flicker", "max_min_at", exposure.flicker_max_min),
    ):
        if values is not None:
            figures[subject][key] = ids[int(values.argmax())] if values.any() else None
    return figures | {"receptors": len(ids)}


def _wind_on_site(solved: SolvedJob) -> dict[str, Any]:
    """The mean speeds on the buildable land, or on all the site if none is left."""
    site = solved.inputs.site
    speeds = solved.wind_speed_mps
    assert site is not None and speeds is not None
    land = site.boundary if site.buildable.is_empty else site.buildable
    xy = speeds.centres()
    xy = xy[shapely.contains_xy(land, xy)]
    on_land_mps = speeds.at(xy if len(xy) else shapely.get_coordinates(land.point_on_surface()))
    return {
        "height_m": solved.settings.hub_height,
        "min_speed_mps": on_land_mps.min(),
        "mean_speed_mps": on_land_mps.mean(),
        "max_speed_mps": on_land_mps.max(),
    }


def _settings(settings: Settings) -> dict[str, Any]:
    def described(source: Any) -> str:
        return source if isinstance(source, str) else name_in_memory(source)

    return {
        option.name: map_sources(option, getattr(settings, option.name), described)
        for option in options_of(settings.command)
    }
