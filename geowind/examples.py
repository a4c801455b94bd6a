"""The bundled examples. Each is a folder of inputs, project files and a README with its credits."""

from __future__ import annotations

import shutil
from pathlib import Path

from geowind.bundled import bundled_folder
from geowind.errors import InputError, some_of, suggestion


def list_examples() -> dict[str, str]:
    """Each example's name and title."""
    return {
        readme.parent.name: readme.read_text("utf-8").partition("\n")[0].lstrip("# ")
        for readme in sorted(bundled_folder("data").glob("*/README.md"))
    }


def copy_example(name: str, folder: Path, *, overwrite: bool = False) -> list[Path]:
    """Copy an example into a folder, and return its project files, the main one first."""
    known = list_examples()
    if name not in known:
        raise InputError(
            f"There is no example {name!r}.{suggestion(name, known)} "
            f"Choose from {', '.join(known)}."
        )
    files = sorted(path for path in (bundled_folder("data") / name).iterdir() if path.is_file())
    if not overwrite and (taken := [file.name for file in files if (folder / file.name).exists()]):
        raise InputError(
            f"{folder} already holds {some_of(taken)}. Choose another folder, or give --overwrite."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        copies = [Path(shutil.copyfile(file, folder / file.name)) for file in files]
    except OSError as error:
        raise InputError(f"The example cannot be written to {folder}: {error}.") from error
    projects = [copy for copy in copies if copy.suffix == ".toml"]
    return sorted(projects, key=lambda project: project.name != "project.toml")
