"""What the checks share. They run in QGIS's own Python, in a folder that a test prepared.

Most use a stand-in for the engine that records what it is given. Those named `real` run geowind.
"""

import json
import shutil
import tomllib
from contextlib import contextmanager
from pathlib import Path

import processing
from geowind_qgis import engine
from qgis import utils
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsLayoutItemLabel,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProject,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QEventLoop
from qgis.PyQt.QtWidgets import QTextEdit

DATA = Path(json.loads(Path("order.json").read_text())["data"])
PYTHON = "/usr/bin/python3"
project = QgsProject.instance()
menu = utils.plugins["geowind_qgis"].menu

SITE, TURBINES, WIND = (
    str(DATA / "horns-rev-1" / name) for name in ("site.geojson", "turbines.geojson", "wind.csv")
)
DESIGN = {"SITE": SITE, "WIND": WIND, "TURBINE_TYPE": "v80", "COUNT": 4, "OUT": "TEMPORARY_OUTPUT"}
ENERGY = {"TURBINES": TURBINES, "WIND": WIND, "TURBINE_TYPE": "v80", "OUT": "TEMPORARY_OUTPUT"}
RECORDER = """
import json, os, shutil, sys
shutil.rmtree("given", ignore_errors=True)
shutil.copytree(os.path.dirname(sys.argv[2]), "given")
json.dump(dict(os.environ), open("given/environment.json", "w"))
print("Warning: 99%", '{"event": "unknown"}', "[1]", sep="\\n", file=sys.stderr)
for stage, done in (("Reading the inputs", None), ("Placing turbines", 0.4)):
    print(json.dumps({"event": "progress", "stage": stage, "done": done}), file=sys.stderr)
shutil.copytree("result", sys.argv[4], dirs_exist_ok=True)
"""


class Feedback(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.stages = []
        self.warnings = []
        self.errors = []

    def setProgressText(self, text):
        self.stages.append(text)

    def pushWarning(self, text):
        self.warnings.append(text)

    def reportError(self, text, fatalError=False):
        self.errors.append(text)


@contextmanager
def engine_command(command):
    real = engine.find_engine()
    engine.remember_engine(command)
    try:
        yield
    finally:
        engine.remember_engine(real)


def stand_in(code=RECORDER):
    return engine_command([PYTHON, "-S", "-c", code])


def refusing(message):
    """An engine that fails with a message."""
    return stand_in(f"raise SystemExit({json.dumps({'event': 'error', 'message': message})!r})")


def given(algorithm, parameters):
    """The project file that the engine gets."""
    with stand_in():
        processing.run(f"geowind:{algorithm}", parameters)
    return tomllib.loads(Path("given/project.toml").read_text("utf-8"))


def copy_of(path):
    """The stand-in's copy of a file that the plugin saved."""
    assert Path(path).parent.name == "saved_inputs"
    return f"given/saved_inputs/{Path(path).name}"


def error_of(algorithm, parameters):
    feedback = Feedback()
    try:
        processing.run(f"geowind:{algorithm}", parameters, feedback=feedback)
    except QgsProcessingException as error:
        return feedback.errors[0] if feedback.errors else str(error)
    raise AssertionError("It ran.")


def loaded(source, name="layer", provider="ogr"):
    layer = QgsVectorLayer(source, name, provider)
    assert layer.isValid()
    return project.addMapLayer(layer)


def drawn(wkt, name):
    """A memory layer, with the field names that a GeoPackage keeps for itself."""
    layer = loaded("Polygon?crs=EPSG:32632&field=fid:string&field=geom:string", name, "memory")
    feature = QgsFeature(layer.fields())
    feature.setGeometry(QgsGeometry.fromWkt(wkt))
    feature.setAttributes(["a", "b"])
    layer.dataProvider().addFeatures([feature])
    return layer


def colours_of(layer):
    renderer, context = layer.renderer(), QgsRenderContext()
    renderer.startRender(context, layer.fields())
    colours = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        colours += [
            symbol.color().name() for symbol in renderer.symbolsForFeature(feature, context)
        ]
    renderer.stopRender(context)
    return colours


def selection_of(layer, expression):
    layer.selectByExpression(expression)
    return QgsProcessingFeatureSourceDefinition(layer.id(), selectedFeaturesOnly=True)


def load_result(out, like="result"):
    """Run a design whose result is a copy of a prepared one, and return its group."""
    shutil.rmtree(out, ignore_errors=True)
    with stand_in(RECORDER.replace('"result"', repr(like))):
        processing.runAndLoadResults("geowind:design", DESIGN | {"OUT": out})
    return project.layerTreeRoot().children()[0]


def layer_named(name):
    (layer,) = project.mapLayersByName(name)
    return layer


def move_first(layer, east, north):
    """Move a feature as a user would, without saving, and return it as it then is."""
    layer.startEditing()
    feature = next(layer.getFeatures())
    layer.translateFeature(feature.id(), east, north)
    return layer.getFeature(feature.id())


def summary_in(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def run_dialog(dialog):
    """Press Run, wait for the end, and return the log."""
    ended = []
    waiting = QEventLoop()
    dialog.algorithmFinished.connect(lambda *outcome: (ended.append(outcome), waiting.quit()))
    dialog.runButton().click()
    if not ended:
        assert not dialog.runButton().isEnabled(), "It did not start."
        waiting.exec()
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    dialog.close()
    return log


def sheet(**parameters):
    """Run Map sheet, and return its layout."""
    results = processing.run("geowind:mapsheet", {"PDF": "sheet.pdf", **parameters})
    return project.layoutManager().layoutByName(results["LAYOUT"])


def unprinted_sheet(**parameters):
    """Neither exported nor opened in the designer, which would take most of the time."""
    designer_host, utils.iface = utils.iface, None
    try:
        return sheet(PDF=None, **parameters)
    finally:
        utils.iface = designer_host


def text_of(layout):
    labels = [item for item in layout.items() if isinstance(item, QgsLayoutItemLabel)]
    return "\n".join(label.currentText() for label in labels)


def legend_of(layout):
    """The text of each row that the legend prints, by the title of its layer."""
    model = layout.itemById("Legend").model()
    rows = {
        node.customProperty("legend/title-label"): [
            row.data(0) for row in model.layerLegendNodes(node, False)
        ]
        for node in model.rootGroup().findLayers()
    }
    return {title: texts for title, texts in rows.items() if texts}
