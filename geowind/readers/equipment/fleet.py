"""The type and hub height of each turbine in a layer."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from pandas import DataFrame, to_numeric

from geowind.catalogue.tables import turbine_type
from geowind.errors import InputError, some_of, warn
from geowind.model.arrays import Flags, Floats
from geowind.model.turbine import TurbineOutline, TurbineType
from geowind.options.inputs import MODERN_TURBINE_TYPES, TURBINE_TYPES
from geowind.options.settings import Settings
from geowind.readers.equipment.registers import HUB, ROTOR, TIP, TurbineColumns
from geowind.readers.equipment.turbines import read_turbine_type
from geowind.readers.gis.points import PointLayer
from geowind.readers.tables.attributes import as_text
from geowind.readers.tables.table import squashed
from geowind.readings import reading

_CURVE_FILES = (".wtg", ".pow", ".csv", ".xlsx")
_LOWEST_STATED_HUB_M = 1.0  # The Danish register writes 0.1 for a height that is not known.
_MOST_FAULTY_SHARE = 0.5  # With more, it is the column that is wrong.
_HIGHEST_HUB_M = 400
_HIGHEST_USUAL_HUB_M = 220
_TIP_SLACK_M = 5
_SAME_ROTOR_M = 1.0
_LEAST_ROTOR_M = 3.0
_LARGEST_ROTOR_M = 400.0
_SAME_RATING = 0.05
_UNNAMED = "Unnamed type"
_RESULT_FIELDS = {"turbine_type", "hub_height_m", "rotor_diameter_m", "rated_mw"}


@dataclass(frozen=True, eq=False)
class Fleet:
    """Reads each type that a job uses once, so that equal turbines share one TurbineType.

    `default` is --turbine-type, and `files` gathers the curve files that layers name.
    """

    settings: Settings
    default: TurbineType | None
    air_density: float
    files: list[Path] = field(default_factory=list)
    _made: dict[tuple[object, ...], TurbineType] = field(default_factory=dict)

    def types_of(self, layer: PointLayer, *, are_neighbours: bool) -> tuple[TurbineType, ...]:
        """A type for each turbine, or none if some lack one and the job has no wind.

        The layer's columns outrank the options. Neighbours that name a type keep its own sizes.
        """
        table = layer.table if are_neighbours else self._without_outranked_columns(layer.table)
        columns = TurbineColumns(layer, table)
        columns.warn_of_rows_that_are_no_turbine()
        names = columns.type_names()
        own_rotors_m = columns.lengths_m("rotor diameter", ROTOR).clip(0)
        own_rotors_m[self._is_retyped(layer.table, names)] = 0
        rows = list(zip(names, own_rotors_m.tolist(), strict=True))
        named = {row: self._named(*row, are_neighbours) for row in dict.fromkeys(rows)}
        unknown = list(dict.fromkeys(row[0] for row, kind in named.items() if row[0] and not kind))
        known = [named[row] or self.default for row in rows]
        kinds = [kind for kind in known if kind]
        is_sized_otherwise = any(rotor_m and not named[name, rotor_m] for name, rotor_m in named)
        if self.settings.command.only_checks and (len(kinds) < len(rows) or is_sized_otherwise):
            return self._outlines(columns, known, own_rotors_m, are_neighbours)
        if len(kinds) < len(rows):
            if self.settings.wind is None:
                if self.settings.rated_mw and not are_neighbours:
                    columns.warn_of_other_ratings(np.full(len(rows), self.settings.rated_mw))
                return ()
            raise _untyped(layer.label, unknown)
        if self.default:
            default = self.default.name
            if unknown:
                warn(f"{layer.label}: {default} stands in for the type {some_of(unknown)}.")
            if are_neighbours and not any(names):
                warn(f"{layer.label} has no column turbine_type, so {default} was assumed.")
            if not are_neighbours and {kind.name for kind in kinds} != {default}:
                warn(f"{layer.label} names types of its own, which outrank --turbine-type.")
        columns.warn_of_other_ratings(np.array([kind.rated_mw for kind in kinds]))
        if are_neighbours:
            kinds = list(map(self._scaled, kinds, own_rotors_m.tolist()))
        rotors_m = np.array([kind.rotor_diameter_m for kind in kinds])
        gave_way = (own_rotors_m > 0) & (abs(own_rotors_m - rotors_m) > _SAME_ROTOR_M)
        columns.warn_of(
            gave_way,
            "some rotor diameters gave way to the turbine type's. To keep them, name each "
            "turbine's type, or its file of curves, in a column turbine_type.",
        )
        has_stand_ins = bool(unknown or gave_way.any()) or (are_neighbours and not all(names))
        given_m = None if are_neighbours else self.settings.hub_height
        heights_m = _hub_heights_m(columns, rotors_m / 2, are_neighbours, has_stand_ins)
        if given_m is None:
            radii_m = np.where(own_rotors_m > 0, own_rotors_m, rotors_m) / 2
            heights_m = _completed_from_tips(columns, heights_m, radii_m, rotors_m / 2)
        if heights_m.any():
            columns.warn_of(heights_m == 0, "no hub height, so the type's was used.")
        if given_m is not None and not np.isin(heights_m, (0, given_m)).all():
            warn(f"{layer.label} has hub heights of its own, which outrank --hub-height.")
        return tuple(map(self._raised, kinds, heights_m.tolist()))

    def _outlines(
        self,
        columns: TurbineColumns,
        known: list[TurbineType | None],
        own_rotors_m: Floats,
        are_neighbours: bool,
    ) -> tuple[TurbineType, ...]:
        """Types by size alone: from the layer's columns, or else from the type that is `known`.

        There are none if a size is missing.
        """
        given_rotor_m = 0.0 if are_neighbours else self.settings.rotor_diameter or 0.0
        given_hub_m = 0.0 if are_neighbours else self.settings.hub_height or 0.0
        usual_rotors_m = [kind.rotor_diameter_m if kind else given_rotor_m for kind in known]
        usual_hubs_m = [kind.hub_height_m if kind else given_hub_m for kind in known]
        rotors_m = np.where(own_rotors_m > 0, own_rotors_m, usual_rotors_m)
        hubs_m = _hub_heights_m(columns, rotors_m / 2, are_neighbours, has_stand_ins=False)
        hubs_m = _completed_from_tips(columns, hubs_m, rotors_m / 2, rotors_m / 2)
        has_own_sizes = (hubs_m > 0) & (own_rotors_m > 0)
        hubs_m = np.where(hubs_m > 0, hubs_m, usual_hubs_m)
        if (unsized := (hubs_m == 0) | (rotors_m == 0)).any():
            columns.warn_of(
                unsized,
                "the hub height or the rotor diameter is not known, so only what needs no size was "
                "checked. Give --turbine-type, or the columns hub_height_m and rotor_diameter_m.",
            )
            return ()
        if are_neighbours and self.default and not has_own_sizes.all():
            label = columns.layer.label
            warn(f"{label} lacks some sizes, so those of {self.default.name} were assumed.")
        names = [name or _UNNAMED for name in columns.type_names()]
        return tuple(map(self._outline, names, rotors_m.tolist(), hubs_m.tolist()))

    def _outline(self, name: str, rotor_m: float, hub_m: float) -> TurbineType:
        if (key := ("outline", name, rotor_m, hub_m)) not in self._made:
            self._made[key] = TurbineOutline.of(name, rotor_m, hub_m)
        return self._made[key]

    def _without_outranked_columns(self, table: DataFrame) -> DataFrame:
        """What is the same all through an earlier result gives way to the options.

        That lets the user ask what another turbine would yield on the same layout. Fixed turbines
        stay what they are, where the options describe others that are to be placed.
        """
        count = self.settings.count
        if not set(table) >= _RESULT_FIELDS or (count and count[1] > len(table)):
            return table
        alike = table[list(_RESULT_FIELDS)].nunique() == 1
        is_other = self.default and not self._is_default(as_text(table["turbine_type"].iloc[0]))
        retyped = bool(is_other and alike["turbine_type"])
        outranked = {
            "turbine_type": retyped,
            "hub_height_m": retyped or self.settings.hub_height is not None,
            "rotor_diameter_m": retyped or self.settings.rotor_diameter is not None,
        }
        return table[[name for name in outranked if not (outranked[name] and alike[name])]]

    def _is_retyped(self, table: DataFrame, names: list[str]) -> Flags:
        """Rows of an earlier result whose type was edited, so that their rotor is the old type's.

        The rated power that geowind wrote beside it shows that.
        """
        if not set(table) >= _RESULT_FIELDS:
            return np.zeros(len(table), dtype=bool)
        built_in = {squashed(name): name for name in TURBINE_TYPES}
        own_mw = dict.fromkeys(names, np.nan)
        for name in own_mw.keys() - {""}:
            if self.default and self._is_default(name):
                own_mw[name] = self.default.rated_mw
            elif squashed(name) in built_in:
                own_mw[name] = turbine_type(built_in[squashed(name)]).rated_mw
        written_mw = to_numeric(table["rated_mw"], errors="coerce").to_numpy(dtype=float)
        return np.asarray(abs(written_mw / [own_mw[name] for name in names] - 1) > _SAME_RATING)

    def _scaled(self, kind: TurbineType, rotor_m: float) -> TurbineType:
        """A stand-in at a neighbour's own size. It keeps its thrust, and its power for each m²."""
        if not _LEAST_ROTOR_M <= rotor_m <= _LARGEST_ROTOR_M:
            return kind
        if abs(rotor_m - kind.rotor_diameter_m) <= _SAME_ROTOR_M:
            return kind
        if (key := ("scaled", kind, rotor_m)) not in self._made:
            ratio = rotor_m / kind.rotor_diameter_m
            self._made[key] = replace(
                kind,
                rotor_diameter_m=rotor_m,
                hub_height_m=kind.hub_height_m * ratio,
                power_kw=kind.power_kw * ratio**2,
                maker_tables=(),
            )
        return self._made[key]

    def _is_default(self, name: str) -> bool:
        given = self.settings.turbine_type
        forms = [self.default.name] if self.default else []
        if isinstance(given, str):
            forms += [Path(given).name, Path(given).stem]
        return squashed(name) in map(squashed, forms)

    def _named(self, name: str, rotor_m: float, are_neighbours: bool) -> TurbineType | None:
        """The type that a cell names: the job's own, a built-in one, or a file by the layer."""
        settings = self.settings
        if not name:
            return self.default
        if self.default and self._is_default(name):
            return self._with_rotor(self.default, rotor_m)
        own = settings.fixed if settings.turbines is None else settings.turbines
        source = curves_named(name, settings.neighbours if are_neighbours else own)
        if source is None:
            return None
        hub_m = None if are_neighbours else settings.hub_height
        diameter_m = rotor_m or (None if are_neighbours else settings.rotor_diameter)
        if (key := (source, hub_m, diameter_m)) not in self._made:
            with reading("turbine_type", str(source)):
                self._made[key] = read_turbine_type(
                    source,
                    hub_height_m=hub_m,
                    rotor_diameter_m=diameter_m,
                    air_density=self.air_density,
                    encoding=settings.encoding,
                )
            if isinstance(source, Path):
                self.files.append(source)
        return self._made[key]

    def _with_rotor(self, kind: TurbineType, rotor_m: float) -> TurbineType:
        """The job's own type, with a rotor that a row states beside its name."""
        if not rotor_m or abs(rotor_m - kind.rotor_diameter_m) <= _SAME_ROTOR_M:
            return kind
        if (key := ("rotor", kind, rotor_m)) not in self._made:
            warn(
                f"{kind.name} has a rotor of {kind.rotor_diameter_m:g} m, but some turbines of "
                f"that type state {rotor_m:g} m. They were given that size, with the type's curves."
            )
            hub_m = max(kind.hub_height_m, rotor_m / 2)
            self._made[key] = replace(kind, rotor_diameter_m=rotor_m, hub_height_m=hub_m)
        return self._made[key]

    def _raised(self, kind: TurbineType, height_m: float) -> TurbineType:
        if height_m in (0, kind.hub_height_m):
            return kind
        if (kind, height_m) not in self._made:
            self._made[kind, height_m] = replace(kind, hub_height_m=height_m)
        return self._made[kind, height_m]


def curves_named(name: str, layer: object) -> str | Path | None:
    """A built-in type or a file. A name with a file's suffix is one, even if it is missing."""
    built_in = next((known for known in TURBINE_TYPES if squashed(known) == squashed(name)), None)
    # Users' own files had the names of the modern types before the catalogue did, and keep them.
    if built_in and built_in not in MODERN_TURBINE_TYPES:
        return built_in
    folder = Path(layer.partition("|")[0]).parent if isinstance(layer, str) else Path()
    stem = folder.absolute() / name.replace("\\", "/")
    if stem.suffix.lower() in _CURVE_FILES:
        return stem
    paths = (Path(f"{stem}{suffix}") for suffix in (".wtg", ".pow"))
    return next((path for path in paths if os.path.isfile(path)), built_in)


def _hub_heights_m(
    columns: TurbineColumns, lowest_m: Floats, are_neighbours: bool, has_stand_ins: bool
) -> Floats:
    """Each turbine's own hub height, or 0 where it has none.

    A stand-in may be too large for a real tower, which is no fault of the layer. One faulty
    neighbour is no reason to refuse a register.
    """
    layer = columns.layer
    heights_m = columns.lengths_m("hub height", HUB)
    heights_m = np.where((heights_m > 0) & (heights_m < _LOWEST_STATED_HUB_M), 0, heights_m)
    if has_stand_ins:
        low = (heights_m > 0) & (heights_m < lowest_m)
        columns.warn_of(low, "the hub was raised to fit the stand-in's rotor.")
        heights_m = np.where(low, lowest_m, heights_m)
    faulty = (heights_m != 0) & ((heights_m < lowest_m) | (heights_m > _HIGHEST_HUB_M))
    if faulty.any():
        first = int(faulty.argmax())
        cell = columns.texts(HUB)[first]
        fault = f"{layer.label}, {layer.rows(faulty)}: the hub height is {cell!r}"
        if not are_neighbours or faulty.mean() >= _MOST_FAULTY_SHARE:
            raise InputError(
                f"{fault}. For its rotor, give {lowest_m[first]:g} to {_HIGHEST_HUB_M} m."
            )
        warn(f"{fault}, which cannot be, and was not used.")
        heights_m = np.where(faulty, 0, heights_m)
    if (tall := heights_m > _HIGHEST_USUAL_HUB_M).any():
        warn(
            f"{layer.label}, {layer.rows(tall)}: a hub of {heights_m[tall][0]:g} m is higher than "
            "is usual. Check that it is not in feet, or the height to the tip."
        )
    return heights_m


def _completed_from_tips(
    columns: TurbineColumns, heights_m: Floats, radii_m: Floats, lowest_m: Floats
) -> Floats:
    """The hub heights, with those that are missing worked out from a column of total heights."""
    tips_m = columns.lengths_m("tip height", TIP)
    has_tip = tips_m > 0
    if not (heights_m.any() or has_tip.any()):
        columns.warn_of_unused_height()
    columns.warn_of(
        has_tip & (heights_m > tips_m - _TIP_SLACK_M) & (heights_m > 0),
        "the hub height is as great as the total height. "
        "Check that it is not the height to the tip.",
    )
    from_tip_m = tips_m - radii_m
    lacking = has_tip & (heights_m == 0)
    derived = lacking & (from_tip_m >= lowest_m) & (from_tip_m <= _HIGHEST_HUB_M)
    columns.warn_of(derived, "the hub height was taken as the total height less half the rotor.")
    unfit = lacking & ~derived
    columns.warn_of(unfit, "the total height does not suit the rotor, and was not used.")
    return np.where(derived, from_tip_m, heights_m)


def _untyped(label: str, unknown: list[str]) -> InputError:
    fault = f"names the unknown type {some_of(unknown)}" if unknown else "has turbines of no type"
    return InputError(
        f"{label} {fault}. Give --turbine-type, or a column turbine_type that holds a file of "
        f"curves or one of {', '.join(TURBINE_TYPES)}."
    )
