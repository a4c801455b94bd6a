"""The map sheet."""

import json
import shutil
from datetime import date
from itertools import combinations, product
from pathlib import Path

from bench import (
    DATA,
    SITE,
    drawn,
    error_of,
    layer_named,
    legend_of,
    load_result,
    loaded,
    move_first,
    project,
    sheet,
    summary_in,
    text_of,
    unprinted_sheet,
)
from geowind_qgis.sheet.layout import refresh_if_current
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpressionContextUtils,
    QgsMapLayerStyle,
    QgsRasterLayer,
    QgsRendererCategory,
    QgsSymbol,
    QgsVectorLayer,
)

PARTS = ("Map", "Legend", "Key figures", "Location", "Title", "Drawing heading", "Notes")


def near_the_farm(name, east_m=0):
    """A triangle of the user's, beside the first turbine or some way east of it."""
    turbine = next(QgsVectorLayer("result/design.gpkg|layername=turbines").getFeatures())
    x = turbine.geometry().asPoint().x() + east_m
    y = turbine.geometry().asPoint().y()
    return drawn(f"POLYGON(({x} {y}, {x + 90} {y}, {x} {y + 90}, {x} {y}))", name)


def check_the_sheet_is_an_editable_layout_with_a_title_block():
    loaded("result/design.gpkg|layername=turbines")
    layout = sheet(DRAWING_NUMBER="WF-[% 1 + 1 %]", REVISION="B")
    assert all(layout.itemById(name) for name in (*PARTS, "Scale bar", "North arrow"))
    text = text_of(layout)
    for part in ("29.9 GWh/year", "6 * 7", "1 + 1", "WGS 84 / UTM zone 32N", "Łódź", "EUR/MWh"):
        assert part in text
    cells = [layout.itemById(name).currentText() for name in ("Revision", "Date", "Tip height")]
    assert cells == ["B", date.today().isoformat(), "110 m"]
    assert layout.itemById("Map").grids().asList()[-1].crs().authid() == "EPSG:4326"
    assert Path("sheet.pdf").read_bytes().startswith(b"%PDF")
    assert len(project.layerTreeRoot().findLayers()) == len(summary_in("result")["layers"])


def check_each_paper_holds_the_site_and_parts_that_do_not_overlap():
    load_result("more", like="extended")
    site = layer_named("Site boundary (more)").extent()
    for (paper, sides), way in product({"A4": [210, 297], "a3": [297, 420]}.items(), (1, -1)):
        layout = unprinted_sheet(PAPER=paper, ORIENTATION="portrait" if way == 1 else "landscape")
        page = layout.pageCollection().page(0).rect()
        assert [page.width(), page.height()] == sides[::way]
        shown = layout.itemById("Map").extent()
        assert shown.contains(site) and shown.width() < 1.6 * site.width()
        boxes = [
            layout.itemById(name).mapRectToScene(layout.itemById(name).rect()) for name in PARTS
        ]
        boxes = [box.adjusted(0.1, 0.1, -0.1, -0.1) for box in boxes]
        assert all(page.contains(box) for box in boxes)
        assert not any(one.intersects(other) for one, other in combinations(boxes, 2))
    assert "Choose from a4, a3" in error_of("mapsheet", {"PAPER": "a5"})


def check_a_saved_sheet_keeps_its_date_until_its_figures_change():
    layout = unprinted_sheet(RESULT="result")
    QgsExpressionContextUtils.setLayoutVariable(layout, "geowind_date", "2001-02-03")
    scope = QgsExpressionContextUtils.layoutScope(layout)
    variables = {name: scope.variable(name) for name in layout.customProperty("variableNames")}
    del variables["geowind_site_centre"]
    QgsExpressionContextUtils.setLayoutVariables(layout, variables)
    refresh_if_current(layout)
    assert layout.itemById("Date").currentText() == "2001-02-03"
    assert "55°00′00″N" in text_of(layout)
    QgsExpressionContextUtils.setLayoutVariable(layout, "geowind_figures", "1 GWh/year")
    refresh_if_current(layout)
    assert layout.itemById("Date").currentText() == date.today().isoformat()


def check_costs_can_be_left_off():
    text = text_of(unprinted_sheet(RESULT="result", HIDE_COSTS=True))
    assert "29.9 GWh/year" in text and "EUR" not in text


def check_the_legend_has_the_ticked_layers_that_are_on_the_map():
    near_the_farm("Ponds")
    near_the_farm("Far ponds", east_m=50_000)
    project.layerTreeRoot().findLayer(near_the_farm("Unticked")).setItemVisibilityChecked(False)
    project.addMapLayer(QgsRasterLayer(str(DATA / "jacksboro/dem.tif"), "Far hills"))
    woods = near_the_farm("Woods")
    kinds = [
        QgsRendererCategory(kind, QgsSymbol.defaultSymbol(woods.geometryType()), kind)
        for kind in "az"
    ]
    woods.setRenderer(QgsCategorizedSymbolRenderer("fid", kinds))
    group = load_result("more", like="extended")
    group.findLayer(layer_named("Cables (more)")).setItemVisibilityChecked(False)
    group.findLayer(layer_named("Icing (more)")).setItemVisibilityChecked(True)
    layout = unprinted_sheet()
    legend = legend_of(layout)
    assert {"Ponds", "Turbines", "Deer fences", "Icing"} <= legend.keys(), legend
    assert not legend.keys() & {"Far ponds", "Far hills", "Unticked", "Cables"}
    assert (legend["Woods"], legend["Protected habitats"]) == (["a"], ["bog", "heath"])
    assert layer_named("Cables (more)") not in layout.itemById("Map").layers()


def check_an_unticked_result_is_passed_over():
    lower = load_result("lower")
    upper = load_result("upper", like="extended")
    upper.setItemVisibilityChecked(False)
    shown = unprinted_sheet().itemById("Map").layers()
    assert shown == lower.checkedLayers()
    assert (
        layer_named("Turbines (upper)") in unprinted_sheet(RESULT="upper").itemById("Map").layers()
    )
    lower.setItemVisibilityChecked(False)
    assert "is ticked" in error_of("mapsheet", {})


def check_no_sheet_shows_figures_that_an_edit_made_stale():
    def retype(layer):
        layer.startEditing()
        layer.changeAttributeValue(1, layer.fields().indexOf("hub_height_m"), 90)

    def delete(layer):
        layer.startEditing()
        layer.deleteFeature(2)

    def move(layer):
        move_first(layer, 0.5, 0)

    edits = (("Turbines", move), ("Turbines", retype), ("Turbines", delete), ("Substations", move))
    for number, (title, edit) in enumerate(edits):
        load_result(f"edit{number}")
        layout = unprinted_sheet()
        assert "GWh" in text_of(layout) and "out of date" not in text_of(layout)
        layer = layer_named(f"{title} (edit{number})")
        edit(layer)
        for _ in ("unsaved", "saved"):
            assert "GWh" not in text_of(layout) and "out of date" in text_of(layout)
            assert 'Run "Update result" first' in error_of("mapsheet", {})
            layer.commitChanges()


def check_a_sheet_outlasts_saving_and_moving_the_project():
    load_result("office/farm")
    unprinted_sheet()
    project.write("office/map.qgs")
    project.clear()
    shutil.move("office", "home")
    project.read(str(Path("home/map.qgs").absolute()))
    (layout,) = project.layoutManager().printLayouts()
    assert "29.9 GWh/year" in text_of(layout)
    assert [layer.isValid() for layer in layout.itemById("Location").layers()] == [True, True]


def check_a_result_of_the_first_release_loads_styled_and_in_order():
    legend = legend_of(unprinted_sheet(RESULT="version-1"))
    assert list(legend) == ["Substations", "Junctions", "Site", "Buildable", "Turbines", "Cables"]
    assert legend["Turbines"][0].endswith("GWh/year")


def check_plain_metres_get_a_true_scale_bar_and_no_place_on_earth():
    project.setEllipsoid("EPSG:7030")
    layout = unprinted_sheet(RESULT="plain")
    assert layout.itemById("Location") is None
    assert [grid.name() for grid in layout.itemById("Map").grids().asList()] == ["Grid"]
    bar = layout.itemById("Scale bar")
    length_mm = 2000 * bar.unitsPerSegment() / layout.itemById("Map").scale()
    assert length_mm < bar.rect().width() < length_mm + 15


def check_a_solid_input_polygon_is_only_outlined_and_only_on_the_sheet():
    summary = summary_in(shutil.copytree("result", "on-a-site"))
    summary["settings"]["site"] = SITE
    Path("on-a-site/summary.json").write_text(json.dumps(summary))
    site = loaded(SITE)
    near_the_farm("Ponds")
    styles = unprinted_sheet(RESULT="on-a-site").itemById("Map").layerStyleOverrides()
    assert styles.keys() == {site.id()}
    assert site.renderer().symbol().symbolLayer(0).properties()["style"] == "solid"
    QgsMapLayerStyle(styles[site.id()]).writeToLayer(site)
    assert site.renderer().symbol().symbolLayer(0).properties()["style"] == "no"
