"""Puts the QGIS plugin in a profile or a ZIP, and tells it what it cannot read for itself."""

from __future__ import annotations

import configparser
import json
import os
import secrets
import shutil
import sys
import sysconfig
import zipfile
from contextlib import suppress
from dataclasses import asdict, replace
from importlib.metadata import distribution, version
from pathlib import Path

from geowind.bundled import bundled_folder
from geowind.errors import InputError
from geowind.options.commands import EVERY, Command
from geowind.options.declare import File, Option
from geowind.options.labels import label_of, unit_of
from geowind.options.settings import OPTIONS, PROJECT_FORMAT_VERSION, options_of

PLUGIN = "geowind_qgis"
NEXT_STEPS = (
    "Restart QGIS, then tick geowind under Plugins > Manage and Install Plugins > Installed.\n"
    f"For qgis_process, run: qgis_process plugins enable {PLUGIN}"
)
_COMMANDS = tuple(command for command in EVERY if not command.for_each_site)
_NOT_FOR_UPDATES = (
    *("turbines", "substations", "fixed", "count", "pattern", "cell_size", "layout_method"),
    *("substation_method", "objective", "mode", "out", "overwrite", "quiet"),
)
"""An update places nothing, and writes into the result's own folder."""


def install_plugin(*, profile: File | None = None) -> Path:
    """Copy the plugin into a QGIS profile, in place of an earlier copy, and return its folder.

    `profile` is a profile's name or folder. The default is the one that QGIS starts with.
    """
    target = _profile_folder(profile) / "python" / "plugins" / PLUGIN
    # Not mkdtemp: on Windows, where access is denied, it tries other names all but for ever.
    scratch = target.parent / f".geowind-{secrets.token_hex(6)}"
    fresh = scratch / PLUGIN
    try:
        fresh.mkdir(parents=True)
        for name, content in _plugin_files().items():
            (fresh / name).parent.mkdir(exist_ok=True)
            (fresh / name).write_bytes(content)
        (fresh / "engine.json").write_text(json.dumps({"command": _engine_command()}), "ascii")
        if os.path.lexists(target):
            target.rename(scratch / "earlier")
        fresh.rename(target)
    except OSError as error:
        raise InputError(
            f"The plugin cannot be put in {target.parent} ({error.strerror}). "
            "Close QGIS and try again, or use --zip."
        ) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return target


def zip_plugin(path: File) -> Path:
    """Write the ZIP for QGIS's "Install from ZIP", to a file or into a folder, and return it.

    It may be passed on: it holds no path of this computer, and looks for geowind on the PATH.
    """
    path = Path(path).expanduser()
    if path.is_dir():
        path /= f"{PLUGIN}.zip"
    if path.exists() and not _is_plugin_zip(path):
        raise InputError(f"{path} exists, and is not the plugin's ZIP. Choose another name.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in _plugin_files().items():
                archive.writestr(f"{PLUGIN}/{name}", content)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}).") from error
    return path


def _is_plugin_zip(path: Path) -> bool:
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return all(name.startswith(f"{PLUGIN}/") for name in archive.namelist())
    return False


def project_as_json(path: File) -> str:
    """A project file's command and checked values, on one line. QGIS's Python may lack TOML."""
    from geowind.readers.project import read_project

    command, values = read_project(path)
    return json.dumps({"command": command.name, "values": values}, default=os.fspath)


def _plugin_files() -> dict[str, bytes]:
    """The plugin's source and licence, and the options that it offers."""
    source = bundled_folder("qgis_plugin")
    paths = (path for path in sorted(source.rglob("*")) if "__pycache__" not in path.parts)
    files = {
        path.relative_to(source).as_posix(): path.read_bytes() for path in paths if path.is_file()
    }
    declared = {
        "version": version("geowind"),
        "format_version": PROJECT_FORMAT_VERSION,
        "commands": {
            command.name: [_declared(option, command) for option in options_of(command)]
            for command in _COMMANDS
        },
        "overrides": [_declared(option, None) for option in _overrides()],
    }
    files["options.json"] = json.dumps(declared, indent=1).encode()
    files["LICENSE"] = _licence()
    return files


def _licence() -> bytes:
    installed = distribution("geowind").files or ()
    return next(file for file in installed if file.name == "LICENSE").read_binary()


def _overrides() -> list[Option]:
    """The options of an update. They have no defaults, since what is not given stays as it was."""
    return [
        replace(option, default=False if option.kind == "flag" else None)
        for option in OPTIONS.values()
        if option.name not in _NOT_FOR_UPDATES and set(option.commands) & set(_COMMANDS)
    ]


def _declared(option: Option, command: Command | None) -> dict[str, object]:
    return asdict(option) | {
        "required": command in option.required,
        "label": label_of(option),
        "unit": unit_of(option, "money"),
    }


def _engine_command() -> list[str]:
    script = shutil.which("geowind", path=sysconfig.get_path("scripts"))
    return [script] if script else [sys.executable, "-m", "geowind"]


def _profile_folder(profile: File | None) -> Path:
    if profile is not None and Path(profile).name != os.fspath(profile):
        folder = Path(profile).expanduser()
        if not folder.is_dir():
            raise InputError(f"There is no profile folder {folder}.")
        return folder
    profiles = _settings_folder() / "profiles"
    if profile is None:
        return profiles / _usual_profile(profiles)
    known = sorted(path.name for path in profiles.glob("*") if path.is_dir())
    if known and os.fspath(profile) not in known:
        raise InputError(f"QGIS has no profile {profile!r}. Choose from {', '.join(known)}.")
    return profiles / profile


def _settings_folder() -> Path:
    """Where QGIS keeps its profiles. With both QGIS 3 and 4, that of the one last used."""
    if custom := os.environ.get("QGIS_CUSTOM_CONFIG_PATH"):
        return Path(custom)
    if sys.platform == "win32":
        homes = [Path(os.environ.get("APPDATA") or Path.home() / "AppData/Roaming")]
    elif sys.platform == "darwin":
        homes = [Path.home() / "Library/Application Support"]
    else:
        usual = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share")
        homes = [usual, Path.home() / ".var/app/org.qgis.qgis/data"]  # The second is Flatpak's.

    def last_used(folder: Path) -> float:
        times = (path.stat().st_mtime for path in folder.glob("profiles/*/*/QGIS?.ini"))
        return max(times, default=float(folder.is_dir()))

    return max(
        (home / "QGIS" / name for home in homes for name in ("QGIS3", "QGIS4")), key=last_used
    )


def _usual_profile(profiles: Path) -> str:
    settings = configparser.ConfigParser(interpolation=None, strict=False)
    with suppress(configparser.Error, UnicodeError):
        settings.read(profiles / "profiles.ini", encoding="utf-8")
    names = (settings.get("core", key, fallback="") for key in ("defaultProfile", "lastProfile"))
    return next((name for name in names if name and (profiles / name).is_dir()), "default")
