"""The dialogs, as a user fills them in."""

import json
from dataclasses import replace
from pathlib import Path

import processing
from bench import (
    DATA,
    DESIGN,
    SITE,
    TURBINES,
    WIND,
    copy_of,
    given,
    loaded,
    menu,
    project,
    refusing,
    run_dialog,
    stand_in,
)
from geowind_qgis.declared import declaration
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis import core, utils
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingParameterDefinition,
    QgsVectorLayer,
)
from qgis.gui import QgsProcessingModelerParameterWidget
from qgis.PyQt.QtCore import QTimer

registry = QgsApplication.processingRegistry()


def main_page(command):
    advanced = QgsProcessingParameterDefinition.Flag.FlagAdvanced
    parameters = registry.algorithmById(f"geowind:{command}").parameterDefinitions()
    return [parameter.name() for parameter in parameters if not parameter.flags() & advanced]


def check_every_option_is_a_parameter_with_help():
    for command, names in json.loads(Path("options.json").read_text()).items():
        parameters = registry.algorithmById(f"geowind:{command}").parameterDefinitions()
        assert {name.upper() for name in names} <= {parameter.name() for parameter in parameters}
        assert all(parameter.help() for parameter in parameters)
        assert main_page(command)[0] in ("SITE", "TURBINES")
        assert len(main_page(command)) <= 20
    assert {"EXCLUDE", "SETBACK", "OBSTACLES", "DEM", "FIXED"} <= set(main_page("design"))


def check_each_algorithm_has_its_released_outputs():
    turbines = {"TURBINE_LAYER", "BREACHES"}
    yields = {"WAKED_GWH", "WAKE_LOSS"}
    cables = {"SUBSTATION_LAYER", "CABLE_LAYER", "CABLE_LENGTH_M", "CABLE_CAPEX"}
    farm = {*turbines, *yields, *cables, "NET_GWH", "LCOE_PER_MWH"}
    released = {
        "site": {"BUILDABLE_LAYER"},
        "design": {*farm, "BUILDABLE_LAYER"},
        "layout": {*turbines, *yields, "BUILDABLE_LAYER"},
        "cables": turbines | cables,
        "energy": turbines | yields,
        "assess": turbines,
        "update": farm,
        "compare": {"TABLE"},
    }
    for command, names in released.items():
        outputs = registry.algorithmById(f"geowind:{command}").outputDefinitions()
        assert {output.name() for output in outputs} == {"OUT", "MAP", "REPORT", *names}, command


def check_a_new_option_shows_under_its_new_subject():
    options = declaration().commands["assess"].options
    site = next(option for option in options if option.name == "site")
    options.append(replace(site, name="bat_roosts", group="Bats", label="Bat roosts"))
    try:
        dialog = menu.open_dialog("assess")
        widget = dialog.mainWidget().wrappers["BAT_ROOSTS"].wrappedWidget()
        assert dialog.subjects["Bats"].isAncestorOf(widget)
        assert dialog.subjects["Bats"].isCollapsed()
        dialog.close()
        parameters = {"TURBINES": TURBINES, "BAT_ROOSTS": SITE, "OUT": "TEMPORARY_OUTPUT"}
        assert given("assess", parameters)["bat_roosts"] == SITE
    finally:
        options.pop()


def check_the_dialog_and_the_batch_dialog_give_back_what_was_set():
    values = DESIGN | {"SITE": loaded(SITE).id(), "TOPOLOGY": "ring", "OUT": "chosen"}
    dialog = processing.createAlgorithmDialog("geowind:design", values)
    batch = BatchAlgorithmDialog(registry.createAlgorithmById("geowind:design"))
    context = QgsProcessingContext()
    context.setProject(project)
    table = batch.mainWidget()
    for name in values.keys() - {"OUT"}:
        table.wrappers[0][table.parameter_to_column[name]].setParameterValue(values[name], context)
    table.tblParameters.cellWidget(1, table.parameter_to_column["OUT"]).setValue("row")
    needs_context = "context" in table.parametersForRow.__code__.co_varnames[:3]  # In later QGIS.
    row, is_accepted = table.parametersForRow(0, *([context] if needs_context else []))
    assert is_accepted
    for parameters in (dialog.createProcessingParameters(), row):
        entries = given("design", parameters)
        assert (entries["site"], entries["turbine_type"], entries["count"]) == (SITE, "v80", "4")
        assert (entries["topology"], entries["substations"], entries["spacing"]) == ("ring", 1, "3")
        assert not entries.keys() & {"setback", "time_limit", "roughness", "input_crs", "export"}


def check_the_modeller_can_link_layers_to_other_steps():
    algorithm = registry.createAlgorithmById("geowind:site")
    model = QgsProcessingModelAlgorithm()
    dialog = ModelerParametersDialog(algorithm, model)
    wrappers = dialog.widget.widget.wrappers
    assert isinstance(wrappers["EXCLUDE"], QgsProcessingModelerParameterWidget)


def check_setbacks_are_picked_and_their_selections_reach_the_engine_and_the_history():
    houses = loaded(TURBINES, "houses")
    houses.selectByExpression("id = 'T9'")
    dialog = processing.createAlgorithmDialog("geowind:design", DESIGN)
    rows = dialog.mainWidget().wrappers["SETBACK"].widget.rows
    for place, distance in enumerate(("1000", "7", "1,5tip")):
        rows[place].choice.layers.setLayer(houses)
        rows[place].distance.setText(distance)
    assert rows[0].choice.selected_only.text() == "Only the 1 selected"
    rows[0].choice.selected_only.click()
    rows[1].remove.click()
    parameters = dialog.createProcessingParameters()
    definition = dialog.algorithm().parameterDefinition("SETBACK")
    context = dialog.mainWidget().processing_context
    in_history = definition.valueAsPythonString(parameters["SETBACK"], context)
    for setbacks in (parameters["SETBACK"], eval(in_history, vars(core))):
        (part, far), whole = given("design", parameters | {"SETBACK": setbacks})["setback"]
        assert (QgsVectorLayer(copy_of(part)).featureCount(), far) == (1, "1000")
        assert whole == [TURBINES, "1,5tip"]


def check_cancel_is_not_logged_as_a_failure():
    dialog = processing.createAlgorithmDialog("geowind:design", DESIGN)
    clicks = QTimer(dialog, timeout=dialog.cancelButton().click)  # It is disabled at first.
    clicks.start(50)
    with stand_in("import time; time.sleep(120)"):
        log = run_dialog(dialog)
    assert "Cancelled." in log and "failed" not in log, log
    with refusing("The site is empty."):
        log = run_dialog(processing.createAlgorithmDialog("geowind:design", DESIGN))
    assert "The site is empty." in log and "failed" in log


def check_real_project_file_opens_in_its_dialog_and_loses_nothing():
    written = {
        "site": SITE,
        "wind": WIND,
        "turbine_type": str(DATA / "annealing/turbine.csv"),
        "count": "4:6",
        "spacing": "5:2.5",
        "roughness": 0.0002,
        "wake_decay": 0.0324555,
        "substations": 2,
        "input_crs": "local",
        "exclude": [TURBINES],
        "setback": [[SITE, "1.5tip"], [TURBINES, 300.0]],
        "export": ["kmz", "dxf"],
        "blades_inside": True,
    }
    lines = (f"{key} = {json.dumps(value)}" for key, value in written.items())
    Path("mine.toml").write_text("\n".join(lines))
    dialog = menu.open_project(str(Path("mine.toml").absolute()))
    assert not dialog.subjects["Wakes"].isCollapsed() and dialog.subjects["Money"].isCollapsed()
    wrappers = dialog.mainWidget().wrappers
    assert [row.distance.text() for row in wrappers["SETBACK"].widget.rows] == ["1.5tip", "300", ""]
    assert written.items() <= given("design", dialog.createProcessingParameters()).items()
    wrappers["COUNT"].wrappedWidget().setText("9")
    assert given("design", dialog.createProcessingParameters())["count"] == "9"
    dialog.close()


def check_real_project_file_with_a_fault_gets_its_message():
    Path("faulty.toml").write_text("cuont = 3")
    assert menu.open_project(str(Path("faulty.toml").absolute())) is None
    assert "cuont" in utils.iface.messageBar().currentItem().text()
