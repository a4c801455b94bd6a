"""Fixtures for the folders that tests read."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def data():
    """The bundled examples."""
    return ROOT / "data"


@pytest.fixture(scope="session")
def shared():
    """Third-party reference material, which is kept beside the checkout and never inside it."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("the reference folder ../shared is absent")
    return folder


@pytest.fixture(scope="session")
def samples(shared):
    """Other people's real GIS and wind files."""
    if not (shared / "samples").is_dir():
        pytest.skip("the folder ../shared/samples is absent")
    return shared / "samples"
