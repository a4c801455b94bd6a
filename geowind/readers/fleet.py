"""The type and hub height of each turbine in a layer."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from geowind.errors import InputError, some_of, warn
from geowind.model.turbine import TurbineType
from geowind.options.inputs import TURBINE_TYPES
from geowind.options.settings import Settings
from geowind.readers.attributes import as_text
from geowind.readers.files import naming
from geowind.readers.numbers import is_missing, loose_number
from geowind.readers.points import PointLayer
from geowind.readers.tables import Header, Heading, squashed
from geowind.readers.turbines import read_turbine_type

_TYPE = ("turbinety(pe?)?|turbtype|(wtg|wea)type?", "(turbine|t)?model", "type?")
_HUB = ("hubheightm?|hubheigh", "hub(m|hgt|ht|h)?|heighthub|t?hhm?|nabenho(e?he)?")
_ROTOR = ("rotor(diameterm?|diam?|m)",)
_CURVE_FILES = (".wtg", ".pow", ".csv", ".xlsx")
_HIGHEST_HUB_M = 400
_NO_HEIGHT = (-9999, -999, -99, -1)


@dataclass(frozen=True, eq=False)
class Fleet:
    """Reads each type that a job uses once, so that equal turbines share one TurbineType."""

    settings: Settings
    default: TurbineType | None
    air_density: float
    files: list[Path] = field(default_factory=list)
    _made: dict[tuple[object, ...], TurbineType] = field(default_factory=dict)

    def types_of(
        self, layer: PointLayer, source: object, *, are_neighbours: bool = False
    ) -> tuple[TurbineType, ...]:
        """A type for each turbine, or none if some lack one and the job can do without.

        The layer's columns outrank the options, unless it is a result of geowind's own whose
        turbines are all alike: the options then ask what another turbine would yield there.
        """
        header = Header.of(layer.label, list(layer.table.columns))
        names, hubs, rotors = (
            self._texts(layer, header.matching(*patterns)) for patterns in (_TYPE, _HUB, _ROTOR)
        )
        is_result = header.matching("wakeloss|feeder") and not are_neighbours
        if is_result and len(set(zip(names, hubs, strict=True))) == 1:
            if self.default is not None and not self._is_default(names[0]):
                return (self.default,) * len(names)
            hubs = hubs if self.settings.hub_height is None else [""] * len(hubs)
            rotors = rotors if self.settings.rotor_diameter is None else [""] * len(rotors)
        folder = Path(source.partition("|")[0]).parent if isinstance(source, str) else Path()
        known = {
            name: self._named(name, folder, rotor, are_neighbours)
            for name, rotor in dict(zip(names, rotors, strict=True)).items()
        }
        kinds = [known[name] or self.default for name in names]
        unknown = [name for name, kind in known.items() if name and kind is None]
        if None in kinds:
            if self.settings.wind is None:
                return ()
            raise self._untyped(layer, unknown)
        if unknown and self.default is not None:
            warn(f"{layer.label}: {self.default.name} stands in for the type {some_of(unknown)}.")
        return self._at_heights(layer, [kind for kind in kinds if kind], hubs)

    @staticmethod
    def _texts(layer: PointLayer, headings: list[Heading]) -> list[str]:
        if not headings:
            return [""] * len(layer.table)
        texts = (as_text(value) for value in layer.table[headings[0].name])
        texts = ("" if is_missing(text) else text for text in texts)
        if headings[0].unit in ("ft", "feet"):
            return [text and f"{(loose_number(text) or -1) * 0.3048}" for text in texts]
        return list(texts)

    def _is_default(self, name: str) -> bool:
        given = self.settings.turbine_type
        forms = [self.default.name] if self.default else []
        if isinstance(given, str):
            forms += [Path(given).name, Path(given).stem]
        return squashed(name) in map(squashed, forms)

    def _named(self, name: str, folder: Path, rotor: str, own_sizes: bool) -> TurbineType | None:
        """The type that a cell names: the job's own, a built-in one, or a file by the layer."""
        if not name or self._is_default(name):
            return self.default
        built_in = [known for known in TURBINE_TYPES if squashed(known) == squashed(name)]
        paths = (folder / (name.replace("\\", "/") + end) for end in ("", ".wtg", ".pow"))
        found = [path for path in paths if path.suffix.lower() in _CURVE_FILES]
        found = [path.absolute() for path in found if os.path.isfile(path)]
        if not (built_in or found):
            return None
        hub_m = None if own_sizes else self.settings.hub_height
        rotor_m = loose_number(rotor) or (None if own_sizes else self.settings.rotor_diameter)
        source = built_in[0] if built_in else found[0]
        if (key := (source, hub_m, rotor_m)) not in self._made:
            self.files.extend([] if built_in else found[:1])
            self._made[key] = read_turbine_type(
                source,
                hub_height_m=hub_m,
                rotor_diameter_m=rotor_m,
                air_density=self.air_density,
                encoding=self.settings.encoding,
            )
        return self._made[key]

    def _at_heights(
        self, layer: PointLayer, kinds: list[TurbineType], hubs: list[str]
    ) -> tuple[TurbineType, ...]:
        heights_m = np.array([loose_number(text or "0") for text in hubs], dtype=np.float64)
        heights_m[np.isin(heights_m, _NO_HEIGHT)] = 0
        lowest_m = np.array([kind.rotor_diameter_m / 2 for kind in kinds])
        given = heights_m != 0
        if (faulty := given & ~((heights_m >= lowest_m) & (heights_m <= _HIGHEST_HUB_M))).any():
            first = int(faulty.argmax())
            raise InputError(
                f"{layer.label}, {layer.rows(faulty)}: the hub height is {hubs[first]!r}. "
                f"For {kinds[first].name}, give {lowest_m[first]:g} to {_HIGHEST_HUB_M} m."
            )
        if given.any() and not given.all():
            warn(f"{layer.label}, {layer.rows(~given)}: no hub height, so the type's was used.")
        if (
            self.settings.hub_height is not None
            and (heights_m[given] != self.settings.hub_height).any()
        ):
            warn(f"{layer.label} has hub heights of its own, which outrank --hub-height.")
        with naming(layer.label):
            return tuple(map(self._raised, kinds, heights_m.tolist()))

    def _raised(self, kind: TurbineType, height_m: float) -> TurbineType:
        if height_m in (0, kind.hub_height_m):
            return kind
        if (kind, height_m) not in self._made:
            self._made[kind, height_m] = replace(kind, hub_height_m=height_m)
        return self._made[kind, height_m]

    @staticmethod
    def _untyped(layer: PointLayer, unknown: list[str]) -> InputError:
        fault = (
            f"names the unknown type {some_of(unknown)}" if unknown else "has turbines of no type"
        )
        return InputError(
            f"{layer.label} {fault}. Give --turbine-type, or a column turbine_type that holds "
            f"a file of curves or one of {', '.join(TURBINE_TYPES)}."
        )
