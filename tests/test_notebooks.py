"""The notebooks run from top to bottom, and are stored without output."""

import pytest

from tests.farm import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_shows_a_map_and_a_plot(path, tmp_path):
    nbformat = pytest.importorskip("nbformat")
    nbclient = pytest.importorskip("nbclient")
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in code)
    assert "EFFORT = 1" in code[0].source
    code[0].source = code[0].source.replace("EFFORT = 1", "EFFORT = 0.005")
    (tmp_path / "data").symlink_to(ROOT / "data")
    (tmp_path / "notebooks").mkdir()
    nbclient.NotebookClient(notebook, timeout=None).execute(cwd=tmp_path / "notebooks")
    shown = [output.get("data", {}) for cell in code for output in cell.outputs]
    assert any("image/png" in data for data in shown)
    assert any("leaflet" in data.get("text/html", "") for data in shown)
