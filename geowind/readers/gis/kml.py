"""Picks a KML folder with its subfolders, which GDAL would list as unrelated layers."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from geowind.errors import InputError, some_of, warn
from geowind.readers.gis import datasets
from geowind.readers.gis.datasets import CONSTRAINT_ROLES, LayerRequest, named_like

_DIMENSIONS = {"Point": 0, "Model": 0, "LineString": 1, "LinearRing": 1, "Track": 1, "Polygon": 2}
_MODEL = re.compile(rb"<Model\b.*?</Model>", re.DOTALL)
_RING_AFTER_RING = re.compile(rb"(</LinearRing\s*>)(?=\s*<LinearRing\b)")
_HOLES = re.compile(rb"<innerBoundaryIs\b.*?</innerBoundaryIs\s*>", re.DOTALL)
_OPENING = (
    b'<kml xmlns="http://www.opengis.net/kml/2.2" xmlns:gx="http://www.google.com/kml/ext/2.2">'
)


@dataclass(eq=False)
class KmlFolder:
    """A folder or document. `placemarks` holds the XML of those that are directly in it."""

    name: str = ""
    placemarks: list[bytes] = field(default_factory=list)
    dimensions: set[int] = field(default_factory=set)
    subfolders: list[KmlFolder] = field(default_factory=list)

    def with_subfolders(self) -> Iterator[KmlFolder]:
        waiting = [self]
        while waiting:
            folder = waiting.pop()
            yield folder
            waiting.extend(reversed(folder.subfolders))


class _FolderScanner:
    """Finds the folders and schemas. It ignores namespaces, which many files fail to declare."""

    def __init__(self, data: bytes) -> None:
        self.root = KmlFolder()
        self.schemas: list[bytes] = []
        self._data = data
        self._folders = [self.root]
        self._elements: list[tuple[str, int]] = []
        self._parser = expat.ParserCreate("utf-8")
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._text
        self._parser.Parse(data, True)

    def _start(self, tag: str, _attributes: object) -> None:
        tag = tag.rpartition(":")[2]
        self._elements.append((tag, self._parser.CurrentByteIndex))
        if tag in ("Folder", "Document"):
            self._folders[-1].subfolders.append(KmlFolder())
            self._folders.append(self._folders[-1].subfolders[-1])
        elif tag in _DIMENSIONS:
            self._folders[-1].dimensions.add(_DIMENSIONS[tag])

    def _text(self, text: str) -> None:
        if [tag for tag, _ in self._elements[-2:]] in (["Folder", "name"], ["Document", "name"]):
            self._folders[-1].name += text

    def _end(self, closing_tag: str) -> None:
        tag, start = self._elements.pop()
        if tag in ("Folder", "Document"):
            self._folders.pop()
        elif tag in ("Placemark", "Schema"):
            xml = self._data[start : self._parser.CurrentByteIndex]
            # The parser stands before a closing tag, but after an element that closes itself.
            if not re.fullmatch(rb"<[^<]*/>", xml):
                xml += f"</{closing_tag}>".encode()
            if tag == "Schema":
                self.schemas.append(xml)
            else:
                xml = _HOLES.sub(_one_ring_each, _MODEL.sub(_model_as_point, xml))
                self._folders[-1].placemarks.append(xml)


def _one_ring_each(holes: re.Match[bytes]) -> bytes:
    """Google Earth puts all of a polygon's holes in one boundary, of which GDAL keeps one."""
    return _RING_AFTER_RING.sub(rb"\1</innerBoundaryIs><innerBoundaryIs>", holes[0])


def _model_as_point(model: re.Match[bytes]) -> bytes:
    """The place of a 3D model, such as a turbine's, for which GDAL gives no geometry."""
    longitude = re.search(rb"<longitude>\s*([^<\s]+)", model[0])
    latitude = re.search(rb"<latitude>\s*([^<\s]+)", model[0])
    if longitude is None or latitude is None:
        return model[0]
    return b"<Point><coordinates>%b,%b</coordinates></Point>" % (longitude[1], latitude[1])


def write_chosen_folders(request: LayerRequest, copy: Path) -> list[str]:
    """Copy the folder for an option, and each subfolder, to layers called 0, 1 and so on.

    Returns the folders' own names. The source is in UTF-8, and declares no entities.
    """
    label, path = request.label, request.source.path
    try:
        scanner = _FolderScanner(path.read_bytes())
    except expat.ExpatError as error:
        raise InputError(f"{label} cannot be read: {error}. Save it again from QGIS.") from None
    folders = list(scanner.root.with_subfolders())
    for place, folder in enumerate(folders):
        is_top = folder is scanner.root or folder in scanner.root.subfolders
        folder.name = folder.name.strip() or (path.stem if is_top else f"Layer{place - 1}")
    chosen = _chosen_folders(folders, request)
    layers = b"".join(
        b"<Folder><name>%d</name>%b</Folder>" % (place, b"".join(folder.placemarks))
        for place, folder in enumerate(chosen)
    )
    schemas = b"".join(scanner.schemas)
    copy.write_bytes(b"%b<Document>%b%b</Document></kml>" % (_OPENING, schemas, layers))
    return [folder.name for folder in chosen]


def _chosen_folders(folders: list[KmlFolder], request: LayerRequest) -> list[KmlFolder]:
    source, label, role = request.source, request.label, request.role
    filled = [folder for folder in folders if folder.placemarks]
    suitable = [folder for folder in filled if datasets.suits(role, folder.dimensions)] or filled
    tops = _named_folders(folders, suitable, source.layer, label, role)
    within = {inner for top in tops for inner in top.with_subfolders()}
    chosen = [folder for folder in suitable if folder in within]
    chosen = chosen or [folder for folder in filled if folder in within]
    if not chosen:
        raise InputError(f"{label} has no features. Check that it is the right file.")
    subfolders = [folder.name for folder in chosen if folder not in tops]
    # More constraints can only be safer. QGIS, though, shows a named folder without subfolders.
    if subfolders and len(chosen) > 1 and (source.layer or role not in CONSTRAINT_ROLES):
        warn(
            f"{label}: the folder {tops[0].name} was read with its subfolders "
            f"{some_of(subfolders, 20)}. To keep to one, add |subset=Folder='{chosen[0].name}'."
        )
    if source.layer is None:
        others = [folder.name for folder in suitable if folder not in within]
        datasets.warn_of_other_layers(label, role, tops[0].name, others)
    return chosen


def _named_folders(
    folders: list[KmlFolder], suitable: list[KmlFolder], wanted: str | None, label: str, role: str
) -> list[KmlFolder]:
    """The folders of the name that is asked for, or that the option implies."""
    if wanted is not None:
        candidates = [
            top for top in folders if any(one.placemarks for one in top.with_subfolders())
        ]
    elif named_like(role, [folder.name for folder in suitable]):
        candidates = suitable
    else:
        # A folder may hold nothing but subfolders. The document's own name says too little.
        inner = [one for top in folders[0].subfolders for one in list(top.with_subfolders())[1:]]
        parents = [one for one in inner if not set(suitable).isdisjoint(one.with_subfolders())]
        candidates = parents if named_like(role, [one.name for one in parents]) else suitable
    names = list(dict.fromkeys(folder.name for folder in candidates))
    # GDAL, and so QGIS, tells folders of one name apart as "Roads (#2)".
    numbered = re.fullmatch(r"(.*) \(#(\d{1,6})\)", wanted or "")
    if numbered and wanted not in names:
        namesakes = [folder for folder in folders if folder.name == numbered[1]]
        if 0 < int(numbered[2]) <= len(namesakes):
            return [namesakes[int(numbered[2]) - 1]]
    name = datasets.chosen_layer(names, wanted, label, role)
    tops = [folder for folder in candidates if folder.name == name]
    if len([folder for folder in tops if folder.placemarks]) > 1 and role not in CONSTRAINT_ROLES:
        warn(f"{label} has several folders called {name}. All of them were read.")
    return tops
