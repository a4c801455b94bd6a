"""The engine as a separate program: its environment, progress, failures and Cancel."""

import json
import os
import shutil
import tomllib
from pathlib import Path

import processing
from bench import (
    DESIGN,
    ENERGY,
    Feedback,
    engine_command,
    error_of,
    given,
    layer_named,
    loaded,
    menu,
    move_first,
    project,
    refusing,
    run_dialog,
    stand_in,
    summary_in,
    text_of,
    unprinted_sheet,
)
from geowind_qgis import declared
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
)


def check_the_engine_inherits_nothing_of_qgis():
    added = {"PYTHONHOME": "/qgis", "PROJ_LIB": "/qgis", "GDAL_DATA": "/qgis", "KEPT": "1"}
    before = dict(os.environ)
    os.environ.update(added, PATH=f"/opt/QGIS 3.22/bin:{before['PATH']}")
    try:
        given("design", DESIGN)
    finally:
        os.environ.clear()
        os.environ.update(before)
    inherited = json.loads(Path("given/environment.json").read_text())
    assert inherited.keys() & added.keys() == {"KEPT"}
    assert inherited["PATH"] == before["PATH"]


def check_progress_shows():
    feedback = Feedback()
    with stand_in():
        processing.run("geowind:design", DESIGN, feedback=feedback)
    assert feedback.stages == ["Reading the inputs", "Placing turbines"]
    assert feedback.progress() == 40


def check_cancel_ends_even_an_engine_that_ignores_it():
    stubborn = (
        "import json, os, signal, time; signal.signal(signal.SIGTERM, signal.SIG_IGN);"
        "event = {'event': 'progress', 'stage': f'Placing {os.getpid()}', 'done': 0.01};"
        "print(json.dumps(event), flush=True); time.sleep(120); open('woke', 'w')"
    )
    feedback = Feedback()
    feedback.progressChanged.connect(feedback.cancel)
    with stand_in(stubborn):
        assert processing.run("geowind:design", DESIGN, feedback=feedback) == {}
    assert not Path("/proc", feedback.stages[0].split()[1]).exists()
    assert not Path("woke").exists()


def check_a_missing_engine_gets_instructions():
    with engine_command(["/nowhere/geowind"]):
        for algorithm, parameters in (("design", DESIGN), ("check", {})):
            message = error_of(algorithm, parameters)
            assert "/nowhere/geowind" in message and "geowind qgis-install" in message


def check_a_crash_is_told_with_its_last_line():
    with stand_in("raise MemoryError('out of memory')"):
        assert error_of("design", DESIGN).endswith("status 1. MemoryError: out of memory")


def check_an_error_names_parameters_and_not_flags():
    with refusing("Łódź has no CRS.\nGive --input-crs, and not --no-such-flag."):
        message = error_of("design", DESIGN)
    assert message == "Łódź has no CRS.\nGive INPUT_CRS, and not --no-such-flag."


def check_real_job_without_maps_loads_updates_and_gets_a_sheet():
    dialog = menu.open_dialog("energy")
    dialog.setParameters(ENERGY | {"NO_MAPS": True, "OUT": str(Path("bare").absolute())})
    log = run_dialog(dialog)
    assert "Execution completed" in log and "map.html" not in log and "report.pdf" not in log, log
    layers = project.mapLayers().values()
    assert len(layers) == len(summary_in("bare")["layers"])
    assert all(layer.isValid() for layer in layers)
    layout = unprinted_sheet()
    before_gwh = summary_in("bare")["waked_gwh"]
    move_first(layer_named("Turbines (bare)"), -0.01, 0)
    results = processing.run("geowind:update", {"NO_MAPS": True})
    assert results["WAKED_GWH"] > before_gwh and "TURBINE_LAYER" in results
    assert results["BREACHES"] == 0
    assert not results.keys() & {"MAP", "REPORT"} and not Path("bare/map.html").exists()
    assert f"{summary_in('bare')['waked_gwh']:.1f} GWh/year" in text_of(layout)


def check_a_model_chains_layout_into_cables():
    model, source = QgsProcessingModelAlgorithm(), QgsProcessingModelChildParameterSource
    for name, values in (("layout", DESIGN), ("cables", {"RATED_MW": 2})):
        child = QgsProcessingModelChildAlgorithm(f"geowind:{name}")
        child.setChildId(name)
        for key, value in values.items():
            child.addParameterSources(key, [source.fromStaticValue(value)])
        if name == "cables":
            child.addParameterSources(
                "TURBINES", [source.fromChildOutput("layout", "TURBINE_LAYER")]
            )
        model.addChildAlgorithm(child)
    context, feedback = QgsProcessingContext(), Feedback()
    with stand_in():
        assert model.run({}, context, feedback)[1], feedback.errors
    entries = tomllib.loads(Path("given/project.toml").read_text())
    assert entries["command"] == "cables" and "turbines" in Path(entries["turbines"]).name


def check_real_installation():
    version = declared.declaration().version
    assert processing.run("geowind:check", {})["VERSION"] == version


def check_real_refusal_of_a_result_that_is_open_is_one_message():
    shutil.copytree("result", "open")
    list(loaded("open/design.gpkg|layername=turbines").getFeatures())
    message = error_of("energy", ENERGY | {"OUT": "open", "OVERWRITE": True})
    assert message.startswith(f"{Path('open/design.gpkg').absolute()} is open in QGIS"), message
    assert "another OUT" in message
