import os

import pytest

from geowind.qgis_install import install_plugin


@pytest.fixture(scope="package")
def qgis_environment(tmp_path_factory):
    """The variables for a QGIS with no screen and a new profile, which holds the plugin."""
    home = tmp_path_factory.mktemp("settings")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(home))
        install_plugin()
    inherited = {name: value for name, value in os.environ.items() if "PYTHON" not in name}
    # With a virtual environment first on the PATH, QGIS would take that for its own Python.
    return inherited | {
        "PATH": "/usr/bin:/bin",
        "QGIS_CUSTOM_CONFIG_PATH": str(home),
        "QT_QPA_PLATFORM": "offscreen",
        "XDG_RUNTIME_DIR": str(home),
    }
