"""Finds, unpacks and decodes files. Everything that is read is on this computer."""

from __future__ import annotations

import codecs
import os
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from geowind.errors import InputError, collect_warnings, suggestion, warn
from geowind.options.declare import with_layer_name
from geowind.options.in_memory import TableInMemory, TableSource
from geowind.readers import limits

_REMOTE = re.compile(r"[a-z][a-z0-9+]+:/|/vsi[a-z0-9_]+[/?]", re.IGNORECASE)
_PART_SEPARATOR = re.compile(r"(?<!\|)\|(?=\s*[\w:]+\s*=)")
"""A bar before `key=`. Other bars belong to a name or a filter."""
_PARTS = {"layername", "layerid", "subset", "geometrytype", "uniquegeometrytype"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError)


@dataclass(frozen=True)
class Source:
    """A file, and the parts that QGIS writes after it: `roads.gpkg|layername=a|subset=...`.

    For a table `in_memory`, `path` is only the name that it is saved under with a result.
    """

    path: Path
    layer: str | None = None
    layer_index: int | None = None
    subset: str | None = None
    geometry_type: str | None = None
    in_memory: TableInMemory | None = None

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    @property
    def label(self) -> str:
        """What messages call it."""
        if self.in_memory:
            return self.in_memory.label
        return self.path.name + (f"|layername={self.layer}" if self.layer else "")


def find_source(name: TableSource) -> Source:
    """The existing local file that the user named, or the table that stands for one."""
    if isinstance(name, TableInMemory):
        return Source(Path(f"{name.option}.csv"), in_memory=name)
    text, *parts = _PART_SEPARATOR.split(with_layer_name(os.fspath(name)))
    if is_remote(text):
        raise InputError(f"{text} is not a file on this computer. Download it, and name the copy.")
    path = Path(text).expanduser()
    unclear = f"{name} is not understood. Name a layer as FILE|layername=NAME."
    if not os.path.exists(path):
        if "|" in text and os.path.exists(text.partition("|")[0]):
            raise InputError(unclear)
        raise InputError(f"There is no file {text}.{_similar_file(path)}")
    if path.is_dir() and path.suffix.lower() != ".gdb":
        raise InputError(f"{text} is a folder. Name a file inside it.")
    if not os.access(path, os.R_OK):
        raise InputError(f"{text} cannot be read. Check its permissions.")
    given = {key.strip().lower(): value for key, _, value in (p.partition("=") for p in parts)}
    index = given.get("layerid", "0")
    if given.keys() - _PARTS or not re.fullmatch("[0-9]{1,6}", index):
        raise InputError(unclear)
    if len(given) < len(parts):
        raise InputError(f"{name} gives one part twice. Keep one, or join two filters with AND.")
    return Source(
        path.absolute(),
        layer=given.get("layername"),
        layer_index=int(index) if "layerid" in given else None,
        subset=given.get("subset", "").strip() or None,
        geometry_type=given.get("geometrytype"),
    )


def is_remote(name: str) -> bool:
    """Whether a name is a URL or one of GDAL's virtual paths."""
    return _REMOTE.match(name) is not None


def _similar_file(path: Path) -> str:
    try:
        nearest = get_close_matches(path.name, os.listdir(path.parent), n=1, cutoff=0.8)
    except (OSError, ValueError):
        nearest = []
    return f" Did you mean {nearest[0]}?" if nearest else " Check the path."


def is_bare_word(text: str) -> bool:
    """Whether text has neither a folder nor a suffix."""
    return re.fullmatch(r"[\w -]*", text) is not None


def catalogue_name(name: TableSource, names: Sequence[str], kind: str) -> str | None:
    """The built-in entry that the user means, or None if they mean a file or a table."""
    if isinstance(name, TableInMemory):
        return None
    text = os.fspath(name)
    if text.strip().lower() in names:
        return text.strip().lower()
    if is_bare_word(text) and not os.path.isfile(text):
        raise InputError(
            f"There is no {kind} {text!r}.{suggestion(text, names)} "
            f"Choose from {', '.join(names)}, or name a file."
        )
    return None


def sidecar(path: Path, suffix: str) -> Path | None:
    """The file of the same name with another suffix, in either letter case."""
    candidates = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
    return next((candidate for candidate in candidates if candidate.is_file()), None)


@contextmanager
def naming(label: str) -> Iterator[None]:
    """Put a file's name in front of any refusal that lacks it."""
    try:
        yield
    except InputError as error:
        if label in str(error):
            raise
        raise InputError(f"{label}: {error}") from error


def read_bytes(path: Path) -> bytes:
    try:
        limits.TEXT_MB.check(path.stat().st_size / 1e6, path.name)
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path.name} cannot be read: {error.strerror}. Close it in other programs."
        ) from error


def start_of(path: Path, byte_count: int = 1024) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(byte_count)
    except OSError as error:
        raise InputError(f"{path.name} cannot be read: {error.strerror}.") from error


def read_text(path: Path, encoding: str | None = None) -> str:
    """A text file with plain line ends. A byte-order mark outranks `encoding`, as UTF-8 does."""
    text = _decoded(read_bytes(path), path.name, encoding).lstrip("\ufeff").rstrip("\x1a\x00")
    if text.count("\x00") > 1 + len(text) / 1000 or text.startswith("PK\x03\x04"):
        raise InputError(f"{path.name} is not a text file. Check that it is the right file.")
    if not text.strip():
        raise InputError(f"{path.name} is empty. Check that it was saved in full.")
    text = text.replace("\x00", "").replace("\r\r\n", "\n")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def tidied(text: str) -> str:
    """Text with ordinary spaces, and with each accent joined to its letter."""
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def _decoded(data: bytes, label: str, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if marked is None and head.count(0) > len(head) / 4:
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError:
        if marked:
            raise InputError(
                f"{label} is damaged, or not a text file. Check that it is the right file."
            ) from None
    if encoding is None:
        warn_of_code_page(label)
        # A file that two editors have saved can be UTF-8 but for a few letters.
        return with_western_letters(data.decode("utf-8", errors="surrogateescape"))
    try:
        return data.decode(encoding)
    except (UnicodeError, LookupError):
        raise InputError(
            f"{label} cannot be read as {encoding!r}. Give another --encoding, such as cp1250."
        ) from None


def with_western_letters(text: str) -> str:
    """Text whose undecoded bytes, which Python holds as surrogates, are read as cp1252."""
    return re.sub("[\udc80-\udcff]", _western_letter, text)


def _western_letter(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def warn_of_code_page(label: str) -> None:
    warn(f"{label} was read as Western European text. If accents look wrong, give --encoding.")


def read_xml(path: Path) -> Element:
    """The root element. Entities are never expanded."""
    with collect_warnings():  # XML names its own encoding, and only its numbers matter here.
        text = read_text(path)
    try:
        return ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except DefusedXmlException:
        raise InputError(f"{path.name} declares XML entities. Remove its DOCTYPE.") from None
    except ParseError as error:
        raise InputError(f"{path.name} is not valid XML ({error}). Export it again.") from None


@contextmanager
def open_zip(path: Path) -> Iterator[zipfile.ZipFile]:
    """An archive whose contents are within the limit. Damage becomes an InputError."""
    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.UNPACKED_MB.check(unpacked / 1e6, path.name)
            yield archive
    except InputError:
        raise
    except _ZIP_FAULTS as error:
        raise InputError(
            f"{path.name} is damaged or has a password ({error}). Save it again."
        ) from error
