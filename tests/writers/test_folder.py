"""Nothing of the user's is lost, and a result is whole or absent."""

import errno
import os
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pyogrio
import pytest

from geowind.errors import GeowindError, InputError
from geowind.qgis_install import install_plugin
from geowind.writers.folder import check_destination, readable_by_gdal, staged
from geowind.writers.result import Result
from tests.writers.solved_jobs import solved


@pytest.fixture
def earlier(written, tmp_path):
    return Path(shutil.copytree(written, tmp_path / "out"))


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def deny_as_windows_does(monkeypatch):
    """There, tempfile takes the refusal for a clash of names, and tries again."""
    tries = []

    def denied(path, *_):
        tries.append(path)
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr("os.mkdir", denied)  # File modes would not stop root.
    monkeypatch.setattr("tempfile._os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr("tempfile.TMP_MAX", 100)
    return tries


def test_checking_creates_nothing(tmp_path):
    check_destination(tmp_path / "a" / "b", overwrite=False)
    assert not contents(tmp_path)


def test_an_earlier_result_needs_overwrite(earlier):
    before = contents(earlier)
    with pytest.raises(InputError, match=r"already holds design\.gpkg.*--overwrite"):
        Result(solved("energy")).write(earlier)
    check_destination(earlier, overwrite=True)
    assert contents(earlier) == before


def test_a_folder_with_only_other_files_needs_no_overwrite(tmp_path):
    (tmp_path / "site.shp").write_text("mine")
    Result(solved("energy", no_maps=True)).write(tmp_path)
    assert (tmp_path / "site.shp").read_text() == "mine"


@pytest.mark.parametrize("name", ["design.gpkg", "turbines.csv", "shapefile/turbines.shp"])
def test_an_input_is_never_replaced_even_through_a_link(earlier, tmp_path, name):
    (tmp_path / "link").symlink_to(earlier)
    job = solved("energy")
    job = replace(job, inputs=replace(job.inputs, files=(tmp_path / "link" / name,)))
    with pytest.raises(InputError, match="is an input of this job"):
        Result(job).write(earlier, overwrite=True)


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="is a file, not a folder"):
        check_destination(tmp_path / "file" / "out", overwrite=True)


def test_a_folder_that_cannot_be_written_is_refused(tmp_path, monkeypatch):
    tries = deny_as_windows_does(monkeypatch)
    with pytest.raises(InputError, match=r"cannot be written to \(Permission denied\)"):
        check_destination(tmp_path, overwrite=True)
    assert len(tries) == 1


def test_a_profile_that_cannot_be_written_is_refused(tmp_path, monkeypatch):
    (tmp_path / "python" / "plugins").mkdir(parents=True)
    tries = deny_as_windows_does(monkeypatch)
    with pytest.raises(InputError, match=r"cannot be put in .*\(Permission denied\)"):
        install_plugin(profile=tmp_path)
    assert len(tries) == 1


@pytest.mark.parametrize("name", ["!Projects/a;b", "a #1?b=%41 c", "old.zip!/out"])
def test_every_file_reaches_a_folder_with_an_awkward_name(written, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    Result(solved(export=["shapefile", "kmz", "dxf"])).write(name)
    found = {path for path in tmp_path.rglob("*") if path.is_file()}
    expected = [path.relative_to(written) for path in written.rglob("*") if path.is_file()]
    assert found == {tmp_path / name / path for path in expected}
    with readable_by_gdal(tmp_path / name / "design.gpkg") as path:
        assert len(pyogrio.read_dataframe(path, layer="turbines")) == 4


@pytest.mark.parametrize("statement", ["PRAGMA journal_mode=WAL", "BEGIN EXCLUSIVE"])
def test_an_open_geopackage_is_refused(earlier, statement):
    with closing(sqlite3.connect(earlier / "design.gpkg")) as database:
        database.execute(statement)
        database.execute("SELECT * FROM turbines").fetchall()
        with pytest.raises(InputError, match="is open in QGIS"):
            check_destination(earlier, overwrite=True)
    check_destination(earlier, overwrite=True)


def test_overwriting_removes_stale_files_and_keeps_the_users(earlier):
    mine = {"notes.txt", "power_series.csv", "shapefile/roads.shp"}
    for name in mine:
        (earlier / name).write_text("mine")
    result = Result(solved("energy"))
    result.write(earlier, overwrite=True)
    left = {path.relative_to(earlier).as_posix() for path in earlier.rglob("*")}
    assert left == {*result.summary["files"], *mine, "shapefile"}


def test_a_summary_cannot_claim_the_users_files(earlier, tmp_path):
    for path in (earlier / "notes.txt", tmp_path / "outside.txt"):
        path.touch()
    (earlier / "summary.json").write_text('{"files": ["notes.txt", "../outside.txt"]}')
    with staged(earlier) as stage:
        (stage / "summary.json").touch()
    assert (earlier / "notes.txt").exists() and (tmp_path / "outside.txt").exists()


def test_a_full_disk_leaves_the_earlier_result_whole(earlier, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("geowind.writers.report.document.write_report", full)
    before = contents(tmp_path)
    for folder in (earlier, tmp_path / "new" / "out"):
        with pytest.raises(GeowindError, match="No space left on device"):
            Result(solved("energy")).write(folder, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("moves", [0, 1, 20, 42, 43])
def test_ctrl_c_at_any_point_of_the_swap_is_undone(earlier, monkeypatch, moves):
    before, rename, done = contents(earlier), Path.rename, []

    def interrupted(source, target):
        done.append(rename(source, target))
        if len(done) == moves + 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(Path, "rename", interrupted)
    with pytest.raises(KeyboardInterrupt), staged(earlier) as stage:
        for name in ("design.gpkg", "summary.json"):
            (stage / name).write_text("new")
    assert contents(earlier) == before
