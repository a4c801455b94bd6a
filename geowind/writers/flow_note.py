"""Says in words how the wind was carried over the ground."""

from __future__ import annotations

from geowind.evaluation.records import SolvedJob
from geowind.model.terrain import Grid
from geowind.model.wind import WindGrid
from geowind.writers.figures import per_cent

_MODELS = {
    "linear": "Hills: a linear spectral flow model.",
    "separated": "Hills: a linear spectral flow model, with separation in the lee of steep slopes.",
}
_RELATIVE = (
    "The place where the wind was measured is not known, so the hills only compare places within "
    "the site: speeds and yields are relative."
)


def flow_note(solved: SolvedJob) -> str:
    """Nothing, for a job without wind."""
    flow = solved.flow
    if flow is None:
        return ""
    inputs = solved.inputs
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
        where = "at the turbines" if len(solved.design.layout) else "on the site"
        index = f"The ruggedness index (RIX) is up to {per_cent(flow.ruggedness.max())} {where}"
        if flow.mast_ruggedness is not None:
            index += f", and {per_cent(flow.mast_ruggedness)} at the mast"
        sentences.append(f"{index}.")
    return " ".join(sentences)
