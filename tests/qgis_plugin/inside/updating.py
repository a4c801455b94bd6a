"""How the project follows an update. The stand-in rewrites a result in place, as geowind does."""

import json
from pathlib import Path

import processing
from bench import (
    SITE,
    Feedback,
    colours_of,
    error_of,
    layer_named,
    legend_of,
    load_result,
    menu,
    move_first,
    project,
    refusing,
    stand_in,
    summary_in,
    unprinted_sheet,
)
from qgis import utils
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsLayoutItemLabel,
    QgsLayoutItemMap,
    QgsLayoutSize,
    QgsMarkerSymbol,
    QgsPrintLayout,
    QgsSingleSymbolRenderer,
)

REWRITER = """
import json, os, shutil, sqlite3, sys
json.dump(sys.argv[1:], open("arguments.json", "w"))
folder = sys.argv[2]
for name in os.listdir(folder):
    if name.endswith(".tif"):
        os.remove(f"{folder}/{name}")
shutil.copytree(LIKE, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("design.gpkg*"))
sqlite3.connect(f"{LIKE}/design.gpkg").backup(sqlite3.connect(f"{folder}/design.gpkg"))
"""


def update(like="result", **parameters):
    """Return the arguments that the engine got, and the warnings."""
    feedback = Feedback()
    with stand_in(f"LIKE = {like!r}{REWRITER}"):
        processing.run("geowind:update", parameters, feedback=feedback)
    return json.loads(Path("arguments.json").read_text()), feedback.warnings


def titles_in(group):
    return [node.name().rpartition(" (")[0] for node in group.children()]


def check_the_edited_result_is_found_and_only_what_was_filled_in_is_passed():
    load_result("older")
    load_result("newer")
    utils.iface.setActiveLayer(layer_named("Cables (newer)"))
    move_first(layer_named("Turbines (older)"), 5, 0)
    dialog = menu.open_dialog("update")
    untouched = dialog.createProcessingParameters()
    dialog.close()
    assert update(**untouched)[0] == ["update", str(Path("older").resolve())]
    changes = {
        "HUB_HEIGHT": 90,
        "BLADES_INSIDE": True,
        "SETBACK": [SITE, "2tip"],
        "EXPORT": "kmz,dxf",
    }
    assert update(**changes)[0][1:] == [
        *(str(Path("newer").resolve()), "--setback", SITE, "2tip", "--hub-height", "90"),
        *("--blades-inside", "--export", "kmz", "--export", "dxf"),
    ]


def check_edits_that_an_update_would_overwrite_are_refused():
    load_result("farm")
    move_first(layer_named("Cables (farm)"), 5, 0)
    assert "Cables (farm) has unsaved edits" in error_of("update", {})
    assert layer_named("Cables (farm)").isModified()


def check_layers_that_appear_are_loaded_in_their_place_and_reach_the_sheet():
    group = load_result("grows")
    project.removeMapLayer(layer_named("Buildable area (grows)"))
    layout = unprinted_sheet()
    update(like="extended")
    listed = [entry["title"] for entry in summary_in("extended")["layers"]]
    assert titles_in(group) == [title for title in listed if title != "Buildable area"]
    assert layout.itemById("Map").layers() == group.checkedLayers()
    assert legend_of(layout)["Protected habitats"] == ["bog", "heath"]
    icing = layer_named("Icing (grows)")
    update(like="extended")
    assert icing.source().endswith("icing.tif") and icing.width() > 1
    assert icing.renderer().shader().shade(20) == (True, 0, 204, 204, 255)
    update(like="result")
    assert "Icing" not in titles_in(group)


def check_a_failed_update_leaves_the_layers_as_they_were():
    load_result("kept", like="extended")
    icing = layer_named("Icing (kept)")
    before = (icing.source(), icing.extent(), icing.renderer().type())
    turbines = layer_named("Turbines (kept)")
    moved = move_first(turbines, 5, 0)
    with refusing("T1 has no wind."):
        menu.actions["update-now"].trigger()
    assert "T1 has no wind." in utils.iface.messageBar().currentItem().text()
    assert (icing.source(), icing.extent(), icing.renderer().type()) == before
    assert turbines.isEditable() and next(turbines.getFeatures()).geometry().equals(
        moved.geometry()
    )


def check_the_users_style_stays_unless_it_would_hide_features():
    load_result("styled")
    turbines = layer_named("Turbines (styled)")
    cables = layer_named("Cables (styled)")
    turbines.setRenderer(QgsSingleSymbolRenderer(QgsMarkerSymbol.createSimple({"color": "red"})))
    cables.setRenderer(QgsCategorizedSymbolRenderer("cable_type", []))
    _, warnings = update()
    assert set(colours_of(turbines)) == {"#ff0000"}
    assert len(set(colours_of(cables))) == 2
    assert "Before the update" in cables.styleManager().styles()
    assert [warning for warning in warnings if "Cables (styled)" in warning]


def check_the_users_own_layout_and_a_sheet_of_the_first_release_get_the_figures():
    load_result("printed")
    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    map_item = QgsLayoutItemMap(layout)
    map_item.attemptResize(QgsLayoutSize(100, 100))
    layout.addLayoutItem(map_item)
    map_item.setLayers([layer_named("Turbines (printed)")])
    map_item.setKeepLayerSet(True)
    texts = {
        "Mine": "[% @geowind_turbines %] turbines",
        "Key figures": "Old",
        "Key values": "1 GWh",
    }
    for name, text in texts.items():
        label = QgsLayoutItemLabel(layout)
        label.setId(name)
        label.setText(text)
        layout.addLayoutItem(label)
    project.layoutManager().addLayout(layout)
    update()
    assert layout.itemById("Mine").currentText() == "4 turbines"
    assert "29.9 GWh/year" in layout.itemById("Key values").currentText()


def check_a_comparison_needs_two_results_that_are_up_to_date():
    load_result("one")
    assert "two results or more" in error_of("compare", {"OUT": "TEMPORARY_OUTPUT"})
    load_result("two")
    dialog = menu.open_dialog("compare")
    picked = dialog.createProcessingParameters()["RESULTS"]
    dialog.close()
    assert picked == [str(Path(name).resolve()) for name in ("one", "two")]
    move_first(layer_named("Turbines (one)"), 5, 0)
    assert "turbines of one were edited" in error_of("compare", {"OUT": "TEMPORARY_OUTPUT"})
