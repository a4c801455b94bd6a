"""What a layer's columns say of its turbines, under geowind's names or a national register's.

The registers are Germany's Marktstammdatenregister, Denmark's stamdata, Sweden's Vindbrukskollen,
the US and Canadian turbine databases, the UK's REPD, France's Géorisques, those of the
Netherlands, Norway and Finland, and OpenStreetMap.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from pandas import DataFrame

from geowind.errors import InputError, some_of, warn
from geowind.model.arrays import Flags, Floats
from geowind.readers.gis.points import PointLayer
from geowind.readers.tables.attributes import as_text
from geowind.readers.tables.numbers import is_missing, loose_number, number_and_unit
from geowind.readers.tables.table import Header, Heading, squashed
from geowind.readers.units import LENGTH, POWER, Quantity, unit_factor
from geowind.readings import note_reading

UNREADABLE = -1.0
"""Stands for a cell that is filled but holds no number. 0 stands for an empty one."""

TYPE = (
    "turbinety(pe?)?|turbtype|(wtg|wea)type?",
    "(turbine|t|wtg)?model|modell|modele|referencemodele|typenbezeichnung|typebetegnelse"
    "|anlagentyp|turbintype|wttype",
    "type?",
)
HUB = (
    "hubheight(m|ft)?|hubheigh",
    "hub(m|hgt|ht|h)?|heighthub|t?hhm?",
    "nabenho(e?he?)?(derwindenergieanlage)?m?|navho?e?(jde?|yde)m?|ash|(as|naaf)hoogtem?"
    "|napakorkeusm?|hauteur(du|de|au)?(moyeu|nacelle|matnacelle)m?|ht(nacelle|moyeu)"
    "|altura(de|del|do)?(buje|cubo)m?|altezza(del|al)?mozzom?",
    "(turbine|wtg|wt)?hub(height|hgt|ht)(inm|agl|magl|aboveground(level)?)?|heightofhub|nacelleheight",
    "hauteur(du|de|au)?matm?|htmat",  # The tower ends a little below the hub.
)
ROTOR = (
    "rotor(diameter(m|ft)?|diam?|m)",
    "t?rd|rotord|rotordiame|rotordurch(messer)?(derwindenergieanlage)?m?|diam(etre|etro)(du|de|del)?"
    "rotor[em]?|roottorinhalkaisijam?|diam|diameter",
)
TIP = (
    "(total|tip|bladetip|overall)(height|hgt|ht)m?|height(total|tip|totip)m?|tttlh|gesamthoe?hem?"
    "|totalho?e?(jde?|yde)m?|hauteurtotalem?|tiphoogtem?|kokonaiskorkeusm?|alturatotalm?",
)
_ANY_HEIGHT = (
    "(turbine)?heightm?|heightofturbines?|hoe?he|hauteur|hoogte(paal?)?|.*hub.*(height|elev).*",
)
_RATED = (
    "(turbine)?rated(power|capacity)?([km]w)?|turbinecapacity|tcap|nominalpower",
    "(nettonenn|nenn|brutto)leistung(dereinheit)?|kapacitet|maxeffekt|puissance([km]w)?"
    "|generatoroutputelectricity|(capacity|power)([km]w)|[km]w",
)
_COUNT = ("(no|number)ofturbines|turbinecount|antallturbiner",)
_STATUS = ("(development|einheit|betriebs|einheitbetriebs)?status|etatparc|statutparc",)
_END_DATE = (
    "datoforafmeldning|datum(der)?endgue?ltigen?stilllegung|nedmonter(ad|at)(datum)?"
    "|(date(of)?)?decommission(ed|ing)?(date|year)?",
)
_NOT_STANDING = re.compile(
    "refused|rejected|withdrawn|abandon|decommission|dismantled|expired|stillgelegt|nedmonter"
    "|avslag|nedtaget|nedlagt|refuse|demantel|cessation"
)
_NO_VALUE = (0, 0.1, -1, -99, -999, -9999)
"""Denmark's register writes 0.1 for a size that is not known."""
_SAME_SIZE = 0.01
_RATING_TOLERANCE = 0.1


@dataclass(frozen=True, eq=False)
class TurbineColumns:
    """The columns of a layer. Each method takes the names of one meaning, likeliest first."""

    layer: PointLayer
    table: DataFrame

    @cached_property
    def _header(self) -> Header:
        """Only the columns that hold something."""
        header = Header.of(self.layer.label, list(self.table.columns))
        filled = self.table.notna().any().tolist()
        return Header(header.label, tuple(one for one in header.headings if filled[one.index]))

    def texts(self, patterns: tuple[str, ...]) -> list[str]:
        """A column's cells, with "" where it or its value is missing."""
        found = self._header.matching(*patterns)
        return self._cells(found[0]) if found else [""] * len(self.table)

    def type_names(self) -> list[str]:
        found = self._header.matching(*TYPE)
        for other in found[1:]:
            if self._cells(other) != self._cells(found[0]):
                self._header.likeliest([found[0], other], remedy="Name one turbine_type.")
        if found:
            note_reading(columns={"turbine type": found[0].name})
        return self.texts(TYPE)

    def lengths_m(self, meaning: str, patterns: tuple[str, ...]) -> Floats:
        """A column of sizes. Like columns, such as one in metres and one in feet, must agree."""
        found = self._header.matching(*patterns)
        if not found:
            return np.zeros(len(self.table))
        first, *others = found
        if re.search(r"a\.?m?\.?s\.?l|sea ?level", first.name, re.IGNORECASE):
            raise InputError(
                f"{self.layer.label}: {first.name!r} is above the sea. Give it above the ground."
            )
        values = self._values(first, LENGTH)
        for other in others:
            others_m = self._values(other, LENGTH)
            values = np.where(values == 0, others_m, values)
            if not np.allclose(values[others_m > 0], others_m[others_m > 0], rtol=_SAME_SIZE):
                self._header.likeliest([first, other])
        unit = first.stated_unit(LENGTH) or "m (unless a cell states another)"
        note_reading(columns={meaning: first.name}, units={meaning: unit})
        return values

    def warn_of(self, rows: Flags, finding: str) -> None:
        """Name the rows that a finding holds for, if there are any."""
        if rows.any():
            warn(f"{self.layer.label}, {self.layer.rows(rows)}: {finding}")

    def warn_of_unused_height(self) -> None:
        """For a layer without hub heights. A plain height may be to the hub, tip or ground."""
        for heading in self._header.matching(*_ANY_HEIGHT)[:1]:
            if any(loose_number(number_and_unit(cell)[0]) for cell in self._cells(heading)):
                warn(
                    f"{self.layer.label}: {heading.name!r} was not used, as it may not be the hub "
                    "height. If it is, rename it to hub_height; if it is to the tip, to tip_height."
                )

    def warn_of_other_ratings(self, rated_mw: Floats) -> None:
        """Where the layer states a rated power that differs from that which is used."""
        for heading in self._header.matching(*_RATED)[:1]:
            stated_kw = self._values(heading, POWER, unit_may_be_unknown=True)
            # With no unit in the heading, the number may be in kW, MW or W.
            scales = [1.0] if heading.suitable_units(POWER) else [1.0, 1000.0, 0.001]
            ratios = np.outer(stated_kw / (1000 * rated_mw), scales)
            differs = (stated_kw > 0) & (np.abs(ratios - 1) > _RATING_TOLERANCE).all(axis=1)
            first = int(differs.argmax())
            stated = f"{heading.name} is {self._cells(heading)[first]}"
            self.warn_of(differs, f"{stated}, but {rated_mw[first]:g} MW was used.")

    def warn_of_rows_that_are_no_turbine(self) -> None:
        """Registers also list whole farms, and turbines that were never built or are gone."""
        counts = np.array([loose_number(cell) or 0 for cell in self.texts(_COUNT)])
        # A list of single turbines may repeat the size of their farm in every row.
        if len(counts) < counts.max(initial=0):
            self.warn_of(counts > 1, "a whole farm counts as one turbine.")
        statuses = self.texts(_STATUS)
        gone = [one for one in dict.fromkeys(statuses) if _NOT_STANDING.search(squashed(one))]
        if gone:
            name = self._header.matching(*_STATUS)[0].name
            warn(
                f"{self.layer.label}: turbines whose {name} is {some_of(gone)} were counted. "
                f"To leave them out, add a filter such as |subset=\"{name}\" <> '{gone[0]}'."
            )
        ended = np.array([bool(re.search(r"\d{4}", cell)) for cell in self.texts(_END_DATE)])
        if ended.any():
            name = self._header.matching(*_END_DATE)[0].name
            remedy = f'To leave them out, add a filter such as |subset="{name}" IS NULL.'
            self.warn_of(ended, f"turbines with a date of decommissioning were counted. {remedy}")

    def _cells(self, heading: Heading) -> list[str]:
        texts = map(as_text, self.table[heading.name])
        return ["" if is_missing(text) else text for text in texts]

    def _values(
        self, heading: Heading, quantity: Quantity, *, unit_may_be_unknown: bool = False
    ) -> Floats:
        """Each cell in `quantity.unit`.

        A unit in the cell, as in "262 ft", or in a column such as hub_unit, outranks the heading's.
        """
        is_unstated = unit_may_be_unknown and len(heading.suitable_units(quantity)) != 1
        column_factor = 1.0 if is_unstated else self._header.factor(heading, quantity)
        values = []
        row_units = self.texts((f"{heading.key}units?",))
        for cell, row_unit in zip(self._cells(heading), row_units, strict=True):
            text, unit = number_and_unit(cell or "0")
            unit = unit or row_unit
            number = loose_number(text)
            factor = unit_factor(unit, quantity) if unit else column_factor
            if number is None or factor is None:
                values.append(UNREADABLE)
            else:
                values.append(0.0 if number in _NO_VALUE else number * factor)
        return np.array(values)
