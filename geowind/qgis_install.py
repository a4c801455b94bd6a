"""Puts the QGIS plugin in a profile or a ZIP, and tells it what it cannot read for itself.

The plugin imports nothing of geowind. It learns of the commands, their options and outputs, and the
plan of a map sheet from options.json, which is written beside it.
"""

from __future__ import annotations

import configparser
import json
import os
import secrets
import shutil
import sys
import sysconfig
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib.metadata import distribution, version
from operator import attrgetter
from pathlib import Path
from typing import Any

from geowind.bundled import bundled_folder
from geowind.errors import InputError
from geowind.options import commands
from geowind.options.commands import Command
from geowind.options.declare import File, Option, label_of, unit_of
from geowind.options.settings import OPTIONS, PROJECT_FORMAT_VERSION, options_of

PLUGIN = "geowind_qgis"
NEXT_STEPS = (
    "Restart QGIS, then tick geowind under Plugins > Manage and Install Plugins > Installed.\n"
    f"For qgis_process, run: qgis_process plugins enable {PLUGIN}"
)
_COMMANDS = tuple(command for command in commands.EVERY if not command.for_each_site)
_NOT_FOR_UPDATES = (
    *("turbines", "substations", "fixed", "count", "pattern", "cell_size", "layout_method"),
    *("substation_method", "objective", "mode", "out", "overwrite", "quiet"),
)
"""An update places nothing, and writes into the result's own folder."""
_JOB_HELP = (
    "Only the parameters in bold are needed. Point at any for its help.\n"
    "Layers may be in any CRS. Filters and unsaved edits are respected, and so is a selection "
    "where you tick its box.\n"
    "The result loads with its styles. Its folder also holds a web map, a report and schedules. "
    'For a print layout, run "Map sheet" next.'
)
_COMPARE_HELP = "It writes a table, a web map and a report, and loads the layouts as one group."
_UPDATE_HELP = (
    "Move, add or delete turbines, or move a substation, and then run this. It saves your edits, "
    "and works out the yields, cables, checks, maps and report again, in the same folder.\n"
    "The layers and the figures on your print layouts follow.\n"
    "Every input and setting stays as it was, unless you fill it in here."
)
_UPDATE = replace(commands.DESIGN, name="update", help=_UPDATE_HELP, is_given_turbines=True)
"""An update may give whatever a design does, but for turbines that it is given."""

_LAND = ("exclude", "setback")
_TURBINE = ("turbine_type", "hub_height")
_CLIMATE = ("wind", "wind_height", "roughness", "land_cover", "dem")
_PLACING = ("site", *_TURBINE, "count", "spacing", *_CLIMATE, *_LAND)
_NETWORK = ("rated_mw", "substations", "site", "obstacles", "topology", "cable_types")
_IMPACTS = ("receptors", "sound_power", "noise_limit", "flicker_limit")
_DIALOGS = {
    commands.SITE: (
        "Map the buildable land",
        ("site", *_LAND, *_TURBINE, "blades_inside", "dem", "max_slope"),
    ),
    commands.DESIGN: (
        "Design a wind farm",
        (*_PLACING, "obstacles", "blades_inside", "fixed", "substations"),
    ),
    commands.LAYOUT: ("Place turbines", (*_PLACING, "blades_inside", "fixed")),
    commands.CABLES: ("Route cables", ("turbines", "turbine_type", *_NETWORK)),
    commands.ENERGY: ("Estimate energy", ("turbines", *_TURBINE, *_CLIMATE, "neighbours")),
    commands.ASSESS: (
        "Check turbines against the rules",
        ("turbines", *_TURBINE, "site", "spacing", *_LAND, "blades_inside", "dem", *_IMPACTS),
    ),
    _UPDATE: ("Update result", ("revision",)),
    commands.COMPARE: ("Compare results", ()),
}
"""What the menu calls each command, and the options that a first real project needs.

They are in the order of a day's work. Any other command shows its title and its required options.
"""


@dataclass(frozen=True)
class _Output:
    """What a model can take from a result. `key` names a layer, a file or a figure."""

    name: str
    label: str
    kind: str
    key: str
    is_of: Callable[[Command], bool]


def _has_land(command: Command) -> bool:
    return command is not commands.COMPARE and not command.is_given_turbines


def _has_yields(command: Command) -> bool:
    return command.places_turbines or command.only_yields


def _has_economics(command: Command) -> bool:
    return command.places_turbines and command.lays_cables


_has_turbines = attrgetter("has_turbines")
_has_cables = attrgetter("lays_cables")
_FILE_OUTPUTS = (
    _Output("TURBINE_LAYER", "Turbines", "layer", "turbines", _has_turbines),
    _Output("SUBSTATION_LAYER", "Substations", "layer", "substations", _has_cables),
    _Output("CABLE_LAYER", "Cables", "layer", "cables", _has_cables),
    _Output("BUILDABLE_LAYER", "Buildable", "layer", "buildable", _has_land),
    _Output("TABLE", "Table", "file", "comparison.csv", lambda each: each is commands.COMPARE),
    _Output("MAP", "Web map", "page", "map.html", lambda _: True),
    _Output("REPORT", "Report", "file", "report.pdf", lambda _: True),
)
_FIGURE_OUTPUTS: dict[str, Callable[[Command], bool]] = {
    "waked_gwh": _has_yields,
    "wake_loss": _has_yields,
    "net_gwh": _has_economics,
    "lcoe_per_mwh": _has_economics,
    "cable_length_m": _has_cables,
    "cable_capex": _has_cables,
    "breaches": _has_turbines,
}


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
    event = {"event": "project", "command": command.name, "values": values}
    return json.dumps(event, default=os.fspath)


def _plugin_files() -> dict[str, bytes]:
    """The plugin's source and licence, and its declaration."""
    source = bundled_folder("qgis_plugin")
    paths = (path for path in sorted(source.rglob("*")) if "__pycache__" not in path.parts)
    files = {
        path.relative_to(source).as_posix(): path.read_bytes() for path in paths if path.is_file()
    }
    files["options.json"] = json.dumps(_declaration()).encode()
    installed = distribution("geowind").files or ()
    files["LICENSE"] = next(file for file in installed if file.name == "LICENSE").read_binary()
    return files


def _declaration() -> dict[str, Any]:
    from geowind.writers.shared.page import plan_for_qgis

    jobs = [command for command in dict.fromkeys((*_DIALOGS, *_COMMANDS)) if command in _COMMANDS]
    return {
        "version": version("geowind"),
        "format_version": PROJECT_FORMAT_VERSION,
        "commands": [_declared_command(job, options_of(job), _JOB_HELP) for job in jobs],
        "main_command": commands.DESIGN.name,
        "update": _declared_command(_UPDATE, _overrides()),
        "compare": _declared_command(commands.COMPARE, [OPTIONS["out"]], _COMPARE_HELP),
        "outputs": [_fields(output, "name", "label", "kind", "key") for output in _outputs()],
        "sheet": plan_for_qgis(),
    }


def _declared_command(command: Command, options: Sequence[Option], *advice: str) -> dict[str, Any]:
    title, main_page = _DIALOGS.get(command, (command.title, ()))
    return {
        "name": command.name,
        "title": title,
        "help": "\n".join((command.help, *advice)),
        "options": [_declared_option(option, command) for option in options],
        "main_page": main_page,
        "outputs": [output.name for output in _outputs() if output.is_of(command)],
    }


def _outputs() -> Iterator[_Output]:
    """A model gets each figure as summary.json holds it: in fractions, metres and whole money."""
    from geowind.writers.shared.figures import FIGURES

    yield from _FILE_OUTPUTS
    figures = {figure.key: figure.as_stored() for figure in FIGURES}
    for key, is_of in _FIGURE_OUTPUTS.items():
        label = figures[key].heading("money").replace("%", "fraction")
        yield _Output(key.upper(), label, "figure", key, is_of)


def _overrides() -> list[Option]:
    """The options of an update. They have no defaults, since what is not given stays as it was."""
    return [
        replace(option, default=False if option.kind == "flag" else None)
        for option in OPTIONS.values()
        if option.name not in _NOT_FOR_UPDATES and set(option.commands) & set(_COMMANDS)
    ]


def _declared_option(option: Option, command: Command) -> dict[str, Any]:
    plain = _fields(option, "name", "kind", "group", "help", "choices", "least", "most", "default")
    return plain | {
        "required": command in option.required,
        "label": label_of(option),
        "unit": unit_of(option, "money"),
    }


def _fields(record: object, *names: str) -> dict[str, Any]:
    return {name: getattr(record, name) for name in names}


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

    folders = (home / "QGIS" / name for home in homes for name in ("QGIS3", "QGIS4"))
    return max(folders, key=last_used)


def _usual_profile(profiles: Path) -> str:
    settings = configparser.ConfigParser(interpolation=None, strict=False)
    with suppress(configparser.Error, UnicodeError):
        settings.read(profiles / "profiles.ini", encoding="utf-8")
    names = (settings.get("core", key, fallback="") for key in ("defaultProfile", "lastProfile"))
    return next((name for name in names if name and (profiles / name).is_dir()), "default")
