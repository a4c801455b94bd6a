"""Losses besides wakes and cables, and the energies that are exceeded with some probability."""

import re

import openpyxl
import pandas as pd
import pytest
import shapely

import geowind
from geowind.errors import InputError, collect_warnings
from geowind.model.design import Forecast, Uncertainty, share_left
from geowind.options.commands import COMMANDS
from geowind.options.settings import make_settings
from geowind.readers.losses.categories import read_losses
from tests.farm import QUICK, layer

pytestmark = pytest.mark.usefixtures("farm_folder")

WIND = {**QUICK, "wind": "wind.csv", "wind_height": 70, "roughness": 0.03}
GIVEN = {**WIND, "turbines": "turbines.geojson"}


def losses_of(source, command="energy", **options):
    with collect_warnings() as warnings:
        settings = make_settings(COMMANDS[command], GIVEN | {"losses": source} | options)
        losses = read_losses(settings, has_neighbours="neighbours" in options)
    return {loss.category: loss.fraction for loss in losses}, " ".join(warnings)


def table(folder, text):
    (folder / "losses.csv").write_text(text, encoding="utf-8")
    return "losses.csv"


def test_exceedance_matches_the_reference_values(shared):
    for row in pd.read_csv(shared / "costs/exceedance.csv").itertuples():
        fixed = Uncertainty("Fixed", row.fixed_percent / 100)
        yearly = Uncertainty("Yearly", row.yearly_percent / 100, is_yearly=True)
        forecast = Forecast(row.p50, (), (fixed, yearly))
        found = [forecast.exceeded_gwh(odds, row.years) for odds in (0.75, 0.9, 0.99)]
        assert found == pytest.approx([row.p75, row.p90, row.p99], abs=1e-4)


def test_one_loss_and_one_uncertainty():
    summary = geowind.estimate_energy(**GIVEN, losses=0.1, uncertainty=0.07).summary
    assert summary["p50_gwh"] == pytest.approx(0.9 * summary["waked_gwh"])
    assert summary["p90_gwh"] == pytest.approx(0.910291 * summary["p50_gwh"])
    assert "p50_gwh" not in geowind.estimate_energy(**GIVEN).summary


def test_the_variation_between_years_averages_out():
    result = geowind.estimate_energy(**GIVEN, uncertainty=0.08, yearly_variation=0.06)
    rows = result.summary["exceedance"]
    shares = {row["years"]: row["p90_gwh"] / row["p50_gwh"] for row in rows}
    assert shares == pytest.approx({1: 0.871845, 10: 0.894632, 20: 0.896044})
    assert any("Give --losses" in warning for warning in result.summary["warnings"])


def test_the_assumed_uncertainty_follows_the_farms_sensitivity_to_the_wind(farm_folder):
    rose = pd.read_csv("wind.csv", comment="#")
    rose.assign(weibull_a=1.03 * rose["weibull_a"]).to_csv("faster.csv", index=False)
    summary = geowind.estimate_energy(**GIVEN, losses="typical").summary
    faster = geowind.estimate_energy(**GIVEN | {"wind": "faster.csv"}).summary
    sensitivity = (faster["waked_gwh"] / summary["waked_gwh"] - 1) / 0.03
    (yearly,) = (part for part in summary["uncertainties"] if part["yearly"])
    assert yearly["fraction"] == pytest.approx(0.05 * sensitivity, rel=0.03)
    assert all(part["assumed"] for part in summary["uncertainties"] + summary["losses"])


def test_money_follows_p50_and_the_net_energy_does_not():
    options = GIVEN | {"substations": "substations.geojson", "objective": "capex"}
    plain, lossy = (geowind.route_cables(**options, losses=loss).summary for loss in (None, 0.2))
    assert lossy["net_gwh"] == pytest.approx(plain["net_gwh"])
    assert lossy["p50_gwh"] == pytest.approx(0.8 * plain["net_gwh"])
    assert lossy["lcoe_per_mwh"] == pytest.approx(plain["lcoe_per_mwh"] / 0.8)
    lost_income = 0.2 * 1000 * plain["net_gwh"] * 70 * (1 - 1.06**-25) / 0.06
    assert plain["npv"] - lossy["npv"] == pytest.approx(lost_income)


def test_a_search_builds_fewer_turbines_once_losses_make_them_unprofitable():
    options = WIND | {"site": "site.geojson", "count": "3:4", "objective": "npv"}
    plain, lossy = (geowind.design_farm(**options, losses=loss).summary for loss in (None, 0.7))
    assert (plain["turbines"], lossy["turbines"]) == (4, 3)
    assert lossy["objective_value"] == pytest.approx(lossy["npv"])


def test_typical_losses_do_not_count_the_collector_twice():
    without_cables, _ = losses_of("typical")
    with_cables, _ = losses_of("Typical", "cables")
    assert share_left(without_cables.values()) == pytest.approx(1 - 0.156, abs=5e-4)
    assert without_cables.pop("Electrical efficiency") == pytest.approx(0.0191)
    assert with_cables == without_cables


def test_a_tables_wakes_cables_and_total_are_counted_once(farm_folder):
    rows = ["Availability,3", "Wakes,8", "External wakes,1", "Electrical,2", "Transformers,1"]
    source = table(farm_folder, "\n".join(["category,loss_percent", *rows, "Total losses,14"]))
    kept, said = losses_of(source)
    assert list(kept) == ["Availability", "External wakes", "Electrical", "Transformers"]
    assert "Wakes (8.00%)" in said and "Total losses" in said
    kept, said = losses_of(source, "cables", neighbours="turbines.geojson")
    assert list(kept) == ["Availability", "Transformers"]
    assert "Electrical (2.00%)" in said


@pytest.mark.parametrize(
    ("rows", "left_out"),
    [
        ("Availability,4.5;Turbine availability,3;Balance of plant,1;Grid,0.5", ["Availability"]),
        ("Icing,2;Soiling,1;Environmental,3;Noise,1", ["Environmental"]),
        ("2 Stops,4;2a Turbines,3;2b Grid,1", ["2 Stops"]),
        ("Stops,3.97;Turbines,3;Grid,1", ["Stops"]),
        ("Availability,3;Electrical,2;Icing,1", []),
        ("Wake effects,9;Internal,8;External,1", ["Wake effects", "Internal"]),
        ("Park efficiency,8;Abschattung,7;Icing,0.4", ["Park efficiency", "Abschattung"]),
        ("Wakes & blockage,9;Blockage,2", ["Wakes & blockage"]),
        ("Icing,1;Net energy,9;Gesamt,9;Summe,9", ["Net energy", "Gesamt", "Summe"]),
        ("Total availability,3;Total environmental,1;Total losses,4", ["Total losses"]),
        ("Electrical,1;Transformer,1;Environmental,0.5;Icing,0.5", []),
        ("Availability,3;Turbine availability,3", ["Availability"]),
        ("Availability,3;Icing,1;Plant losses,4;Cumulative,9", ["Plant losses", "Cumulative"]),
        ("Losses excluding wakes,9", []),
        ("Wakes from existing turbines,2;Wakes from planned farms,1;Cluster wakes,0.7", []),
        ("Icing,2;Total lifetime degradation,6;Uncertainty,8", ["Uncertainty"]),
    ],
)
def test_each_loss_is_counted_once(farm_folder, rows, left_out):
    kept, said = losses_of(table(farm_folder, "category,loss_percent\n" + rows.replace(";", "\n")))
    names = [row.split(",")[0] for row in rows.split(";")]
    assert list(kept) == [name for name in names if name not in left_out]
    assert all(name in said for name in left_out)


@pytest.mark.parametrize(
    ("name", "is_collector"),
    [
        ("Elektrische Verluste", True),
        ("Kabelverluste", True),
        ("Pertes électriques", True),
        ("Electrical (cables, transformers and export)", True),
        ("Cables + substation", True),
        ("Electrical downtime", False),
        ("Cable and transformer failures", False),
        ("Export cable and substation", False),
        ("Elektrischer Eigenverbrauch", False),
    ],
)
def test_the_collectors_loss_is_known_by_any_usual_name(farm_folder, name, is_collector):
    source = table(farm_folder, f'category,loss_percent\nIcing,1\n"{name}",2')
    kept, said = losses_of(source, "cables")
    assert (name not in kept, name in said) == (is_collector, is_collector)


def test_signs_follow_most_rows_and_a_net_gain_is_questioned(farm_folder):
    rows = "category,loss_percent\nAvailability,-3\nIcing,-1\nPower boost,0.5\nTotal losses,3.5"
    kept, said = losses_of(table(farm_folder, rows))
    assert kept == pytest.approx({"Availability": 0.03, "Icing": 0.01, "Power boost": -0.005})
    assert "were read as losses" in said
    _, said = losses_of(table(farm_folder, "category,loss_percent\nIcing,1\nPower boost,-3"))
    assert "a gain of 2.0%" in said


@pytest.mark.parametrize(
    "row",
    [
        "Icing,TBD,high uncertainty",
        "Icing,uncertainty too high,",
        "Lightning,high uncertainty,",
        "Lightning,,uncertainty is high",
    ],
)
def test_a_remark_on_uncertainty_does_not_end_the_losses(farm_folder, row):
    text = f"category,loss_percent,comment\nAvailability,3,\n{row}\nCurtailment,1,by the grid"
    kept, said = losses_of(table(farm_folder, text))
    assert kept == pytest.approx({"Availability": 0.03, "Curtailment": 0.01})
    assert "the table that starts in row" not in said


def test_uncertainties_in_a_table_are_named_and_not_taken_off(farm_folder):
    rows = "Icing,1,0.5\nUncertainties,,\nWind measurement,4,\nPower curve,3,"
    kept, said = losses_of(table(farm_folder, f"Category,Loss (%),Uncertainty (%)\n{rows}"))
    assert list(kept) == ["Icing"]
    assert "Uncertainty (%) was not read" in said and "Power curve (3.00%), as no loss" in said


def test_one_scenario_must_be_chosen_and_a_repeated_row_is_named(farm_folder):
    source = table(farm_folder, "Scenario,Category,Loss (%)\nA,Icing,1\nB,Icing,2\nB,Icing,2")
    with pytest.raises(InputError, match="more than one Scenario: A, B") as refusal:
        losses_of(source)
    advised = re.search(r"\|subset=\S+", str(refusal.value))[0]
    assert losses_of(source + advised) == ({"Icing": pytest.approx(0.01)}, "")
    assert "more than one row for Icing" in losses_of(f"{source}|subset=Scenario='B'")[1]


def test_rows_that_add_up_by_chance_raise_no_doubt(farm_folder):
    rows = "Turbine availability,2.5\nGrid availability,0.5\nElectrical,2\nNoise,1.5\nIcing,0.5"
    assert losses_of(table(farm_folder, f"category,loss_percent\n{rows}"))[1] == ""


def test_a_topographic_efficiency_is_left_out_once_the_hills_are_modelled(farm_folder):
    source = table(farm_folder, "category,efficiency_percent\nTopographic,103\nAvailability,95")
    settings = make_settings(COMMANDS["energy"], GIVEN | {"losses": source})
    assert len(read_losses(settings)) == 2
    with pytest.warns(geowind.GeowindWarning, match="over the hills is modelled"):
        assert len(read_losses(settings, has_hills=True)) == 1


def test_the_neighbours_share_of_the_wakes_is_given_apart():
    neighbours = layer([shapely.Point(-600, north_m) for north_m in range(0, 2000, 400)])
    alone = geowind.estimate_energy(**GIVEN).summary
    among = geowind.estimate_energy(**GIVEN, neighbours=neighbours).summary
    lost_gwh = alone["waked_gwh"] - among["waked_gwh"]
    assert lost_gwh > 0.1
    assert among["lost_to_neighbours_gwh"] == pytest.approx(lost_gwh, rel=0.01)
    assert "lost_to_neighbours_gwh" not in alone


def test_results_with_other_losses_are_compared_by_p50_with_a_warning():
    for folder, losses in (("a", 0.05), ("b", 0.15)):
        geowind.estimate_energy(**GIVEN, losses=losses, out=folder, no_maps=True)
    summary = geowind.compare_results("a", "b").summary
    assert "different --losses: 5.00%, 15.00%" in " ".join(summary["warnings"])
    assert "(P50) (−" in summary["key_figures"][1][1]


@pytest.mark.parametrize("rows", ["Wakes,", "Electrical,", "Electrical,\nOperational,2"])
def test_a_blank_row_for_what_is_modelled_takes_no_other_loss_with_it(farm_folder, rows):
    source = table(farm_folder, f"category,loss_percent\n{rows}\nLightning,1")
    assert list(losses_of(source, "cables")[0]) == ["Lightning"]


def test_other_farms_wakes_are_left_out_only_if_some_are_near_enough_to_model(farm_folder):
    source = table(farm_folder, "category,loss_percent\nIcing,1\nNeighbouring wind farms,2")
    for north_m, count in ((6000, 1), (90_000, 2)):
        neighbours = layer([shapely.Point(0, north_m)])
        summary = geowind.estimate_energy(**GIVEN, losses=source, neighbours=neighbours).summary
        assert len(summary["losses"]) == count


def test_a_workbooks_per_cent_cells_are_read_as_they_show():
    book = openpyxl.Workbook()
    for row in (("Category", "Loss (%)"), ("Availability", 0.03), ("Icing", 0.5)):
        book.active.append(row)
    book.active["B2"].number_format = "0.0%"
    book.active["B3"].number_format = '0.0"%"'
    book.save("losses.xlsx")
    assert losses_of("losses.xlsx")[0] == pytest.approx({"Availability": 0.03, "Icing": 0.005})
    book.active["B1"] = "Loss"
    book.active["B2"] = 0.2
    book.active["B2"].number_format = r"0.0\%"
    book.save("losses.xlsx")
    assert losses_of("losses.xlsx")[0] == pytest.approx({"Availability": 0.002, "Icing": 0.005})


@pytest.mark.parametrize(
    "text",
    [
        "Kategori;Tab (%)\nSkyggetab;8\nElektriske tab;2\nStøj;0,5\nSamlet tab;10,3",
        "Luokka;Häviö (%)\nVanahäviöt;8\nSähköiset häviöt;2\nMelu;0,5\nYhteensä;10,3",
        "Categoria;Perdas (%)\nEsteira;8\nPerdas elétricas;2\nGelo;0,5\nPerdas totais;10,3",
        "category,loss_percent\nIcing,0.5\n\nsource,uncertainty_percent\nMeasurement,2.5",
    ],
)
def test_only_the_further_loss_counts_in_other_languages_and_above_a_second_table(
    farm_folder, text
):
    kept, _ = losses_of(table(farm_folder, text), "cables")
    assert list(kept.values()) == pytest.approx([0.005])


def test_a_large_loss_of_unknown_name_and_a_loss_without_a_figure_are_questioned(farm_folder):
    _, said = losses_of(table(farm_folder, "category,loss_percent\nÚplav,8\nLed,1\nHluk,TBD"))
    assert "Úplav (8.00%) was counted. If it is the wakes" in said
    assert "Hluk has no figure yet" in said


def test_the_export_cable_is_left_out_once_it_is_modelled(farm_folder):
    source = table(farm_folder, "category,loss_percent\nExport cable,2\nExport availability,1")
    assert len(losses_of(source, "cables")[0]) == 2
    kept, said = losses_of(source, "cables", grid_connection="substations.geojson")
    assert list(kept) == ["Export availability"]
    assert "Export cable (2.00%)" in said


def test_an_efficiency_given_as_the_loss_is_questioned():
    assert "give --losses 0.1." in losses_of(0.9)[1]


def test_sams_own_table_gives_the_typical_losses_and_its_external_wakes(shared):
    kept, _ = losses_of(shared / "costs/sam_losses.csv", "cables")
    typical, _ = losses_of("typical", "cables")
    wakes = [kept.pop(name) for name in list(kept) if name.startswith("Wakes")]
    assert sum(wakes) == pytest.approx(0.011)
    assert share_left(kept.values()) == pytest.approx(share_left(typical.values()))


@pytest.mark.parametrize(
    "text",
    [
        "category,loss_percent\nAvailability,3\nIcing,0.5",
        "category,loss\nAvailability,0.03\nIcing,0.005",
        "category,fraction\nAvailability,0.03\nIcing,0.005",
        "Category,Name,Loss (%)\nAvailability,Turbines,3\nAVAILABILITY,Grid,0\nIcing,,0.5",
        "Verlustart;Verlust [%]\nAvailability;3,0\nIcing;0,5",
        "Season,Name,Loss (%)\nAll year,Availability,3\nWinter,Icing,0.5",
        "Loss;Loss [%]\n2. Availability;\nSubstation;0\nTurbine availability;3\nIcing;0,5",
        "Name;Loss (%)\nAvailability;3,0\nIcing;0,5",
        "Category,Loss\nAvailability,3%\nIcing,0.5%",
        "Category,Loss\nAvailability,3\nIcing,0.5",
        "Category,Loss [%]\nAvailability,-3\nIcing,-0.5",
        "Category,Efficiency (%)\nAvailability,97\nIcing,99.5",
        "Category,Loss factor\nAvailability,0.97\nIcing,0.995",
        "Category,Loss factor (%)\nAvailability,3\nIcing,0.5",
        "No,Loss,Efficiency (%)\n1,Availability,97\n2,Icing,99.5",
        "Group;Loss [%];Loss [GWh/y]\nAvailability;3,0;2,4\nIcing;0,5;0,4",
        "Loss;Loss [%]\n1. Wakes;\nInternal;6\n2. Others;\nAvailability;3\nIcing;0,5",
        "Loss;Loss [%]\nAvailability;3,0\nIcing;0,5",
        "category,loss_percent\nWake effect,\nInternal,6\nAvailability,\nTurbine,3\nIcing,0.5",
        "category,loss_percent\nWakes,\nAvailability,3\nIcing,0.5",
        "No,Name,Efficiency\n1,Wakes,\n1a,Internal,93\n2,Availability,\n2a,Grid,97\n3,Icing,99.5",
        "Category,Name,Loss (%)\nAvailability,,\n,Turbines,3\nIcing,,0.5",
        "Category,Name,Loss (%)\nAvailability,Turbines,3\n,Grid,0\nIcing,,0.5",
    ],
)
def test_a_table_is_read_as_people_write_it(farm_folder, text):
    kept, _ = losses_of(table(farm_folder, text))
    assert kept == pytest.approx({"Availability": 0.03, "Icing": 0.005})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("category,loss\nIcing,0.5", "fractions or per cent"),
        ("category,loss_percent\nAvailability,97", "efficiency_percent"),
        ("category,loss_percent\n2 Availability,5\n2a Grid,1", "total or its parts"),
        ("category,Loss [GWh]\nIcing,3", "loss_percent"),
        ("category,loss_percent\n,3", "Name the loss"),
        ("what,how much\nIcing,3", "category and loss_percent"),
        ("category,loss_percent\nAvailability,3\nIcing,2 or 3", "row 3"),
        ("category,loss_percent\nAvailability,3\nIcing,<0.5", "row 3: the loss is '<0.5'"),
        ("category,loss_percent\nAvailability,(3.0)\nIcing,2", "row 2: the loss is"),
        ("Year,Name,Loss (%)\n1,Availability,5\n2,Availability,3", "more than one Year"),
        ("category,loss_percent\nAvailability,#DIV/0!\nIcing,2", "row 2: a formula has failed"),
    ],
)
def test_a_faulty_table_is_refused(farm_folder, text, message):
    with pytest.raises(InputError, match=message):
        losses_of(table(farm_folder, text))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"losses": 12}, "0.08 for 8%"),
        ({"losses": "12%"}, "0.08 for 8%"),
        ({"losses": 0.95}, "from 0 to 0.9"),
        ({"losses": "typicl"}, "typical"),
        ({"losses": 0.1, "wind": None}, "--losses needs --wind"),
    ],
)
def test_faulty_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        geowind.route_cables(**GIVEN | options)
