"""The content of summary.json."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

import numpy as np
import shapely

from geowind.design.costs import COSTS
from geowind.energy.resource import cell_centres
from geowind.evaluation.records import FlowReport, SolvedJob
from geowind.impacts.assessment import UNMAPPED
from geowind.model.arrays import Floats
from geowind.model.design import Design
from geowind.model.economics import HOURS_PER_YEAR, Appraisal, Economics
from geowind.model.network import Cable, CableType, Network
from geowind.model.site import Site
from geowind.options.settings import FORMAT_VERSION, map_sources, options_of
from geowind.readings import name_in_memory
from geowind.writers.layers.civil import civil_figures
from geowind.writers.shared.figures import forecast_figures, key_figures, mean_depth_m, sea_figures
from geowind.writers.shared.layer_spec import MapLayers
from geowind.writers.shared.notes import (
    flicker_note,
    input_notes,
    inputs_by_option,
    noise_note,
    title_fields,
    visibility_note,
)
from geowind.writers.shared.overlays import Overlay
from geowind.writers.shared.tables import land_table

_TRACE_POINTS = 200


def summarise(
    solved: SolvedJob, files: Sequence[str], layers: MapLayers, overlays: Sequence[Overlay]
) -> dict[str, Any]:
    """The figures that this job has, as values that strict JSON holds."""
    design = solved.design
    inputs = solved.inputs
    crs = solved.inputs.frame.out_crs
    types = design.layout.types or ([inputs.turbine_type] if inputs.turbine_type else [])
    summary: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "geowind_version": version("geowind"),
        "command": solved.settings.command.name,
        "title": solved.title,
        "interrupted": solved.interrupted,
        "updated": solved.is_update,
        "crs": crs.to_string() if crs else "local",
        "turbines": len(design.layout),
        "capacity_mw": solved.rated_mw.sum(),
        "tip_height_m": max((kind.tip_height_m for kind in types), default=None),
        "compactness_m": design.layout.compactness_m if len(design.layout) else None,
        **_energy(design, float(solved.rated_mw.sum())),
        **forecast_figures(solved.forecast),
        **sea_figures(solved),
    }
    if solved.lost_to_neighbours_gwh is not None:
        summary["lost_to_neighbours_gwh"] = solved.lost_to_neighbours_gwh
    if design.network:
        assert solved.economics is not None
        summary |= _network(design.network, solved.economics)
    summary |= civil_figures(design)
    if design.appraisal:
        summary |= _accounts(design.appraisal)
    summary |= _search(solved)
    if inputs.site:
        summary["land"] = _land(inputs.site)
    if solved.flow:
        summary["flow"] = _flow(solved.flow)
    if not solved.settings.command.has_turbines and solved.wind_speed_mps:
        summary["wind"] = _wind_on_site(solved)
    summary |= impact_figures(solved)
    summary["breaches"] = [
        {name: getattr(breach, name) for name in ("rule", "id", "value", "limit", "text")}
        for breach in solved.breaches
    ]
    summary |= {"seed": solved.settings.seed, "settings": _settings(solved)}
    of_turbulence = [solved.turbulence.reading] if solved.turbulence else []
    summary["inputs"] = inputs_by_option([*inputs.readings, *of_turbulence])
    summary |= {"warnings": solved.warnings, "files": files}
    summary["title_block"] = title_fields(solved)
    summary["layers"] = _contents(layers, overlays)
    summary = plain_values(summary)
    summary["input_notes"] = [[note.label, note.text] for note in input_notes(summary["inputs"])]
    return {**summary, "key_figures": key_figures(summary)}


def layer_entries(layers: MapLayers, file: str) -> list[dict[str, Any]]:
    return [
        {
            "name": layer.spec.name,
            "title": layer.spec.title,
            "file": file,
            "sets_extent": layer.spec.sets_extent,
            "visible": layer.spec.shown,
            "in_legend": layer.spec.in_legend,
        }
        for layer in reversed(layers)
    ]


def _contents(layers: MapLayers, overlays: Sequence[Overlay]) -> list[dict[str, Any]]:
    """What a GIS can load, from the top of the map down. The QGIS plugin goes by this."""
    contents = layer_entries(layers, "design.gpkg")
    rasters = [overlay.spec for overlay in reversed(overlays) if overlay.spec.written]
    return contents + [
        {
            "name": raster.name,
            "title": raster.title,
            "file": raster.file_name,
            "sets_extent": False,
            "visible": raster.shown,
        }
        for raster in rasters
    ]


def plain_values(value: Any) -> Any:
    """The value in Python's own types, with None for a number that is not finite."""
    if isinstance(value, Mapping):
        return {key: plain_values(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_values(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _energy(design: Design, capacity_mw: float) -> dict[str, Any]:
    if not design.energy:
        return {}
    figures = {
        "gross_gwh": design.energy.gross_gwh.sum(),
        "waked_gwh": design.energy.waked_gwh.sum(),
    }
    if design.appraisal:
        figures["net_gwh"] = design.appraisal.net_mwh / 1000
    delivered_gwh = figures.get("net_gwh", figures["waked_gwh"])
    return {
        **figures,
        "wake_loss": design.energy.wake_loss,
        "capacity_factor": 1000 * delivered_gwh / (capacity_mw * HOURS_PER_YEAR),
    }


def _network(network: Network, economics: Economics) -> dict[str, Any]:
    cables = network.cables
    return {
        "substations": len(network.substations),
        "topology": network.topology,
        "max_per_feeder": network.max_per_feeder,
        "cable_length_m": network.length_m,
        "cable_capex": network.capex,
        "cable_loss_mwh": network.loss_mwh,
        "cable_reactive_mvarh": network.reactive_mvarh,
        "cable_lifetime_cost": network.lifetime_cost(economics),
        "gap": network.gap,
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


def _lcoe(appraisal: Appraisal | None) -> float:
    return appraisal.lcoe_per_mwh if appraisal and appraisal.net_mwh > 0 else math.nan


def _accounts(appraisal: Appraisal) -> dict[str, Any]:
    annuity_years = appraisal.economics.annuity_years
    # `costs` breaks the investment down, so it has the items that are declared to take capital.
    investments = {spec.key for spec in COSTS if spec.capital or spec.capital_by_position}
    return {
        "lcoe_per_mwh": _lcoe(appraisal),
        "npv": appraisal.npv,
        "costs": {
            **{item.key: item.capital for item in appraisal.costs if item.key in investments},
            "capex": appraisal.capex,
            "yearly_cost": appraisal.yearly_cost,
            "lifetime_running_cost": appraisal.yearly_cost * annuity_years,
        },
        "cost_items": [
            {
                "key": item.key,
                "label": item.label,
                "capital": item.capital,
                "yearly": item.yearly,
                "present_value": item.capital + item.yearly * annuity_years,
            }
            for item in appraisal.costs
        ],
        "loss_items": [
            {"key": item.key, "label": item.label, "mwh": item.mwh} for item in appraisal.losses
        ],
    }


def _search(solved: SolvedJob) -> dict[str, Any]:
    design = solved.design
    figures: dict[str, Any] = {}
    if design.objective:
        figures |= {"objective": design.objective, "objective_value": design.value}
    if design.by_count:
        figures["by_count"] = [
            {"turbines": count, "value": value} for count, value in design.by_count
        ]
    if traces := [trace for trace in design.history if trace.best]:
        figures["convergence"] = [
            {"stage": trace.stage, "objective": trace.objective, **_thinned(trace.best)}
            for trace in traces
        ]
    if design.sequential:
        before = _compared(design.sequential) | _compared_at_sea(solved, design.sequential)
        after = _compared(design) | _compared_at_sea(solved, design)
        figures["sequential"] = before
        figures["joint_change"] = {
            name: after[name] / value - 1 if value else None for name, value in before.items()
        }
    return figures


def _thinned(best: Sequence[float]) -> dict[str, Any]:
    """Evenly spaced rounds, with the first and the last, so that a long search stays readable."""
    kept = np.unique(np.linspace(0, len(best) - 1, _TRACE_POINTS).round().astype(int)).tolist()
    return {"round": [index + 1 for index in kept], "best": [best[index] for index in kept]}


def _compared(design: Design) -> dict[str, float]:
    """The figures on which a joint design is set beside the sequential one."""
    waked_gwh = design.energy.waked_gwh.sum() if design.energy else math.nan
    network = design.network
    return {
        "lcoe_per_mwh": _lcoe(design.appraisal),
        "waked_gwh": waked_gwh,
        "net_gwh": design.appraisal.net_mwh / 1000 if design.appraisal else math.nan,
        "cable_length_m": network.length_m if network else math.nan,
        "cable_capex": network.capex if network else math.nan,
        "cable_loss_mwh": network.loss_mwh if network else math.nan,
        **civil_figures(design),
        "compactness_m": design.layout.compactness_m,
    }


def _compared_at_sea(solved: SolvedJob, design: Design) -> dict[str, float]:
    costs = design.appraisal.costs if design.appraisal else ()
    figures = {item.key: item.capital for item in costs if item.key == "foundation_capex"}
    if (depth_m := mean_depth_m(solved, design.layout)) is not None:
        figures["mean_depth_m"] = depth_m
    return figures


def _land(site: Site) -> dict[str, Any]:
    return {
        "site_km2": site.boundary.area / 1e6,
        "buildable_km2": site.buildable.area / 1e6,
        "constraints": land_table(site).to_dict("records"),
    }


def _flow(flow: FlowReport) -> dict[str, Any]:
    figures: dict[str, Any] = {"model": flow.model, "relative": flow.is_relative}
    if flow.ruggedness is not None:
        figures |= {"max_rix": flow.ruggedness.max(), "mast_rix": flow.mast_ruggedness}
    return figures


def _wind_on_site(solved: SolvedJob) -> dict[str, Any]:
    """The mean speeds on the buildable land, or on all the site if none is left."""
    site = solved.inputs.site
    speeds = solved.wind_speed_mps
    assert site is not None and speeds is not None
    land = site.boundary if site.buildable.is_empty else site.buildable
    xy = cell_centres(speeds)
    xy = xy[shapely.contains_xy(land, xy)]
    on_land_mps = speeds.at(xy if len(xy) else shapely.get_coordinates(land.point_on_surface()))
    return {
        "height_m": solved.settings.hub_height,
        "min_speed_mps": on_land_mps.min(),
        "mean_speed_mps": on_land_mps.mean(),
        "max_speed_mps": on_land_mps.max(),
    }


def _settings(solved: SolvedJob) -> dict[str, Any]:
    def described(source: Any) -> str:
        return source if isinstance(source, str) else name_in_memory(source)

    settings = solved.settings
    return {
        option.name: map_sources(option, getattr(settings, option.name), described)
        for option in options_of(settings.command)
    }


def impact_figures(solved: SolvedJob) -> dict[str, Any]:
    """For each subject that was assessed, its method and the receptor that gets the most."""
    impacts = solved.impacts
    impact_model = solved.inputs.impact_model
    if impacts is None or impact_model is None:
        return {}
    figures: dict[str, Any] = {}
    if impacts.noise_db:
        figures["noise"] = {"method": noise_note(solved)}
    if impacts.flicker_h:
        figures["flicker"] = {"method": flicker_note(solved)}
    if counts := impacts.turbines_visible:
        cell_km2 = counts.cell_m**2 / 1e6
        figures["visibility"] = {
            "method": visibility_note(solved),
            "mapped_km2": cell_km2 * np.count_nonzero(counts.values != UNMAPPED),
            "visible_km2": cell_km2 * np.count_nonzero(counts.values > 0),
        }
    if impacts.findings is None or impact_model.receptors is None:
        return figures
    ids = impact_model.receptors.ids
    figures["receptors"] = len(ids)

    def note_highest(subject: str, key: str, values: Floats | None) -> None:
        if values is not None:
            where = ids[int(values.argmax())] if values.any() else None
            figures[subject] |= {key: values.max(), f"{key}_at": where}

    exposure = impacts.findings.exposure
    note_highest("noise", "max_db", exposure.noise_db)
    note_highest("flicker", "max_h", exposure.flicker_h)
    note_highest("flicker", "max_min", exposure.flicker_max_min)
    return figures
