"""Splits a site layer into one design job for each feature.

Each job has a name for the user, a folder name that is safe on any system, and a fingerprint. The
fingerprint is a hash of the feature, the options and the content of the input files. The manifest
stores it, so a change in how it is made has every stored batch designed again.
"""

from __future__ import annotations

import hashlib
import json
import pickle
import re
import unicodedata
from dataclasses import asdict, dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd
from geopandas import GeoDataFrame

from geowind.errors import InputError, warn
from geowind.job import read_job
from geowind.options.commands import BATCH, DESIGN
from geowind.options.settings import FORMAT_VERSION, Settings, map_sources, options_of
from geowind.prepared.site import PreparedSite
from geowind.readers import limits
from geowind.readers.gis.crs import parse_out_crs
from geowind.readers.gis.vectors import LayerReader
from geowind.readers.job import file_digest, named_files

_NAME_COLUMNS = ("name", "site", "site_name", "id", "site_id")
_LONGEST_FOLDER_STEM = 50
_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # Devices, on Windows.
_NO_BEARING_ON_A_DESIGN = ("site", "out", "overwrite", "quiet", "scheduler")
_M2_PER_KM2 = 1e6


@dataclass(frozen=True)
class SiteJob:
    """One site's design. `fingerprint` changes whenever anything that shapes the design does."""

    name: str
    folder: str
    settings: Settings
    fingerprint: str

    def read(self) -> PreparedSite:
        """Read the site's input, and turn a density into a count."""
        job = read_job(self.settings)
        density = self.settings.density
        if density is None or job.inputs.site is None or job.inputs.turbine_type is None:
            return job
        area_km2 = job.inputs.site.buildable.area / _M2_PER_KM2
        turbines = round(density * area_km2 / job.inputs.turbine_type.rated_mw)
        if turbines < 1:
            raise InputError(
                f"{area_km2:.3g} km² of buildable land is too little for one turbine at "
                f"{density:g} MW/km²."
            )
        limits.TURBINES.check(turbines, "--density")
        counted = replace(job.settings, count=(turbines, turbines), density=None)
        return replace(job, settings=counted)


def read_sites(settings: Settings) -> GeoDataFrame:
    if (settings.count is None) == (settings.density is None):
        raise InputError("batch needs either --count or --density (MW for each km²), not both.")
    reader = LayerReader.of(settings.input_crs, settings.encoding)
    sites = reader.read(settings.site, "site")
    parse_out_crs(settings.out_crs, sites.label, sites.crs)  # The overview needs it too.
    return sites.table


def site_jobs(settings: Settings, sites: GeoDataFrame, out: Path) -> list[SiteJob]:
    """A job for each row of `sites`, which writes to a folder of its own in `out`."""
    common = _fingerprint_of_options(settings)
    jobs = []
    taken: set[str] = set()
    for row, name in enumerate(_names(sites)):
        folder = _folder_name(name, taken)
        feature = sites.iloc[[row]].rename_axis(None)
        own = replace(
            settings,
            command=DESIGN,
            site=feature,
            out=str(out / folder),
            overwrite=True,
            title=f"{settings.title}: {name}" if settings.title else name,
        )
        fingerprint = hashlib.sha256(common + name.encode() + _content(feature)).hexdigest()
        jobs.append(SiteJob(name, folder, own, fingerprint))
    return jobs


def _names(sites: GeoDataFrame) -> list[str]:
    """The first of the usual name columns that each row fills, or else its row number."""
    # Reversed, so that the first wins of two columns that differ only in letter case.
    columns = {str(column).lower(): column for column in reversed(sites.columns)}
    name_columns = [sites[columns[wanted]] for wanted in _NAME_COLUMNS if wanted in columns]
    names = []
    for row, number in enumerate(sites.index):
        values = [column.iloc[row] for column in name_columns]
        texts = [str(value).strip() for value in values if pd.notna(value)]
        filled = [text for text in texts if text]
        names.append(filled[0] if filled else f"site-{number}")
    if len(set(names)) < len(names):
        warn("Some sites share a name. The column `folder` of the ranking tells them apart.")
    return names


def _folder_name(name: str, taken: set[str]) -> str:
    """A name that is safe on every system and new, even ignoring case. It is added to `taken`."""
    hyphenated = re.sub(r"\W+", "-", unicodedata.normalize("NFC", name))
    stem = hyphenated[:_LONGEST_FOLDER_STEM].strip("-") or "site"
    if _RESERVED.fullmatch(stem):
        stem = f"site-{stem}"
    numbered = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    folder = next(candidate for candidate in numbered if candidate.casefold() not in taken)
    taken.add(folder.casefold())
    return folder


def _fingerprint_of_options(settings: Settings) -> bytes:
    """Options at their defaults are left out, so that a new release's options redo nothing."""
    parts = []
    for option in options_of(BATCH):
        value = getattr(settings, option.name)
        # The type comes first, as a table or an array does not compare to one truth value.
        is_default = isinstance(value, type(option.default)) and value == option.default
        if option.name not in _NO_BEARING_ON_A_DESIGN and not is_default:
            parts.append(repr((option.name, map_sources(option, value, _content))).encode())
    for path in named_files(replace(settings, site=None, project=None)):
        parts.append(file_digest(path))
    return hashlib.sha256(b"".join(parts)).digest()


def _content(source: Any) -> bytes:
    """What identifies an input. A path counts without its folder, so a project may be moved."""
    if isinstance(source, str):
        path, bar, layer = source.partition("|")
        return (Path(path).name + bar + layer).encode()
    if hasattr(source, "geometry"):
        table = GeoDataFrame(source).to_wkb(hex=True).to_csv(index=False)
        return hashlib.sha256(f"{table}{source.crs}".encode()).digest()
    return hashlib.sha256(pickle.dumps(source)).digest()


# The record of what a batch folder holds, which lets a second run carry on.
#
# The manifest is a JSON file in the batch's folder, with an entry for each site's folder. A site is
# not designed again while its input and its result are those that the entry describes.

MANIFEST_FILE = "batch.json"

# How a site can end.
DESIGNED = "designed"
IMPOSSIBLE = "impossible"
FAILED = "failed"
NOT_RUN = "not run"


@dataclass(frozen=True)
class ManifestEntry:
    """How a site ended. An impossible site stays so; a failed one is worth another try.

    `fingerprint` is a hash of the input, and `digest` of the result. The names of the fields are
    the keys in the file.
    """

    status: str
    reason: str = ""
    fingerprint: str = ""
    digest: str | None = ""


class Manifest:
    """An entry for every site folder that a batch has claimed, saved whole after each change.

    A folder among the `entries` is the batch's own, and so may be replaced.
    """

    def __init__(self, out: Path) -> None:
        self._out = out
        self.entries: dict[str, ManifestEntry] = {}
        try:
            stored = json.loads((out / MANIFEST_FILE).read_bytes())
            version = int(stored["format_version"])
            self.entries = {
                folder: ManifestEntry(**entry) for folder, entry in stored["sites"].items()
            }
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            version = FORMAT_VERSION  # No record: whatever the folder holds is not a batch's.
        if version > FORMAT_VERSION:
            raise InputError(f"A newer geowind wrote {out}. Install it, or choose another --out.")

    def settled(self, site: SiteJob) -> ManifestEntry | None:
        """The site's entry, if the folder holds the whole answer for the site as it now is."""
        entry = self.entries.get(site.folder)
        if entry is None or entry.fingerprint != site.fingerprint:
            return None
        if entry.status == DESIGNED and entry.digest == result_digest(self._out / site.folder):
            return entry
        return entry if entry.status == IMPOSSIBLE else None

    def record(self, entries: dict[str, ManifestEntry]) -> None:
        """Add or replace entries, by folder, and save the file."""
        self.entries |= entries
        sites = {folder: asdict(entry) for folder, entry in self.entries.items()}
        self._out.mkdir(parents=True, exist_ok=True)
        # A run that is killed while it writes a draft leaves the earlier manifest whole.
        draft = self._out / f".{MANIFEST_FILE}.draft"
        draft.write_text(json.dumps({"format_version": FORMAT_VERSION, "sites": sites}, indent=1))
        draft.replace(self._out / MANIFEST_FILE)


def result_digest(folder: Path) -> str | None:
    """What tells a result from any other, or None if one of its files is missing."""
    try:
        summary = (folder / "summary.json").read_bytes()
        whole = all((folder / name).exists() for name in json.loads(summary)["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return hashlib.sha256(summary).hexdigest() if whole else None
