"""The record of what a batch folder holds, which lets a second run carry on."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from geowind.batch.sites import SiteJob
from geowind.errors import InputError
from geowind.options.settings import FORMAT_VERSION

LEDGER = "batch.json"
DESIGNED, IMPOSSIBLE, FAILED, NOT_RUN = "designed", "impossible", "failed", "not run"


@dataclass(frozen=True)
class Entry:
    """How a site ended. An impossible site stays so; a failed one is worth another try."""

    status: str
    reason: str = ""
    fingerprint: str = ""


class Ledger:
    """An entry for every site folder that a batch has claimed, saved whole after each change."""

    def __init__(self, out: Path) -> None:
        self._out = out
        self._entries: dict[str, Entry] = {}
        try:
            stored = json.loads((out / LEDGER).read_bytes())
            version = int(stored["format_version"])
            self._entries = {folder: Entry(**entry) for folder, entry in stored["sites"].items()}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            version = FORMAT_VERSION  # No record: whatever the folder holds is not a batch's.
        if version > FORMAT_VERSION:
            raise InputError(f"A newer geowind wrote {out}. Install it, or choose another --out.")

    def __bool__(self) -> bool:
        return bool(self._entries)

    def __getitem__(self, site: SiteJob) -> Entry:
        return self._entries[site.folder]

    def claims(self, site: SiteJob) -> bool:
        return site.folder in self._entries

    def is_settled(self, site: SiteJob) -> bool:
        """Whether the folder holds the answer, whole, for the site as it now is."""
        entry = self._entries.get(site.folder)
        if entry is None or entry.fingerprint != site.fingerprint:
            return False
        if entry.status != DESIGNED:
            return entry.status == IMPOSSIBLE
        folder = self._out / site.folder
        try:
            files = json.loads((folder / "summary.json").read_bytes())["files"]
            return all((folder / name).exists() for name in files)
        except (OSError, ValueError, KeyError, TypeError):
            return False

    def record(self, entries: dict[str, Entry]) -> None:
        self._entries |= entries
        sites = {folder: asdict(entry) for folder, entry in self._entries.items()}
        self._out.mkdir(parents=True, exist_ok=True)
        draft = self._out / f".{LEDGER}.draft"
        draft.write_text(json.dumps({"format_version": FORMAT_VERSION, "sites": sites}, indent=1))
        draft.replace(self._out / LEDGER)
