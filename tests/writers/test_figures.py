"""A figure is one record, from which every output takes its key, label, unit and format."""

from collections import Counter
from dataclasses import fields

import pandas as pd
import pytest

import geowind
from geowind.evaluation.records import Evaluation
from geowind.terminal import summary_lines
from geowind.writers.layers.farm import TURBINES
from geowind.writers.result import Result
from geowind.writers.shared import figures
from geowind.writers.shared.figures import FIGURES, Figure, Listed, own_row
from geowind.writers.summary import figures_and_breaches
from tests.farm import QUICK, sites
from tests.writers.constrained_jobs import constrained
from tests.writers.solved_jobs import ROSE, solved
from tests.writers.test_report import pages_of

TOWERS = Figure(
    "tower_length_m",
    "All towers",
    unit="km",
    decimals=3,
    value=lambda found: sum(kind.hub_height_m for kind in found.design.layout.types) or None,
    listed=Listed.ALL,
    headline=own_row,
)


@pytest.fixture
def _towers_added(monkeypatch):
    monkeypatch.setattr(figures, "FIGURES", [*FIGURES, TOWERS])


@pytest.mark.usefixtures("_towers_added")
def test_an_added_figure_is_in_every_output_of_a_result_and_a_comparison(tmp_path):
    result = Result(solved())
    folder = result.write(tmp_path / "design")
    assert result.summary["tower_length_m"] == result.summary["sequential"]["tower_length_m"] == 280
    assert ["All towers", "0.280 km"] in result.summary["key_figures"]
    assert "All towers 0.280 km" in " ".join(" ".join(summary_lines(result.summary)).split())
    assert "<th>All towers<td>0.280 km" in (folder / "map.html").read_text("utf-8")
    sheet, *chapters = pages_of(folder)
    assert "All towers 0.280 km" in sheet
    assert "All towers (m) 280 280 0.00%" in "".join(chapters)

    without = Result(solved("cables", no_maps=True))
    assert "tower_length_m" not in without.summary
    geowind.compare_results([folder, without.write(tmp_path / "cables")], out=tmp_path / "both")
    assert pd.read_csv(tmp_path / "both" / "comparison.csv")["tower_length_m"][0] == 280
    assert "All towers (km) 0.280 –" in pages_of(tmp_path / "both")[0]


@pytest.mark.usefixtures("_towers_added", "threads_for_workers")
def test_an_added_figure_is_a_column_of_the_ranking():
    batch = geowind.design_sites(site=sites(1), wind=ROSE, count=2, no_maps=True, **QUICK)
    assert batch.ranking["tower_length_m"].tolist() == [140]


@pytest.mark.parametrize("part", ["key", "column", "label"])
def test_no_two_figures_share_a_name(part):
    assert set(Counter(getattr(figure, part) for figure in FIGURES).values()) == {1}


def test_an_evaluation_alone_gives_the_figures_and_the_turbines_of_the_result():
    job = constrained()
    bare = Evaluation(**{field.name: getattr(job, field.name) for field in fields(Evaluation)})
    found = figures_and_breaches(bare)
    result = Result(job)
    assert found == {key: result.summary[key] for key in found}
    assert found["net_gwh"] == 29.9
    assert [breach["id"] for breach in found["breaches"]] == ["T3"]
    assert not {"files", "layers", "settings", "inputs"} & set(found)
    assert TURBINES.build(bare).equals(result.turbines)


@pytest.mark.usefixtures("threads_for_workers")
def test_a_batch_that_hides_costs_heads_its_map_with_energy():
    options = {"count": 2, "hide_costs": True, "no_maps": True, **QUICK}
    batch = geowind.design_sites(site=sites(1), wind=ROSE, **options)
    assert batch.summary["key_figures"][1] == [
        "1. Field 1",
        f"{batch.ranking['net_gwh'][0]:.1f} GWh/year",
    ]
    assert "EUR" not in batch.map().get_root().render()
