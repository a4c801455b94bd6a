"""Tells what a row of a loss table is: a wake, a cable, a total, or no loss at all."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property

from geowind.errors import some_of

_TOTAL = re.compile(
    r"\b(grand |sub ?)?(tota+l\w*|overall|sum|combined|insgesamt|(zwischen)?summe|i alt)\b"
    r"|\b(razem|suma|cumulative|totais|samlet|yhteensa)\b|\bgesamt"
)
_OF_THE_WHOLE = re.compile(
    r"\b(net|nett[oe]|neta|gross|brutto|p|aep|energy|yield|production|output|annual|all|of|the"
    r"|loss(es)?|efficiency|factor|technical|plant|project|wind|farm|and"
    r"|de|des|pertes|perdidas|perdas|perdite|tab|tap|forlust(er)?|straty|haviot"
    r"|(netto|brutto)?(energie|ertrag)|verluste?|verlies|wirkungsgrad)\b"
)
"""Words that name no kind of loss."""
_CLOSING = re.compile(r"\b(net|nett[oe]\w*|neta|gross|brutto\w*|p|aep|all)\b")
_WAKE = re.compile(
    r"\bwakes?\b|\b(array|park) (loss(es)?|efficiency|effects?)\b|^(wind )?farm efficiency"
    r"|turbine interaction|abschattung|nachlauf|park ?(wirkungsgrad|effekt|virkningsgrad)"
    r"|\b(sillages?|estelas?|esteiras?|scia|zog(effect\w*|verlie\w*)?|vake?(tap|forlust\w*|effekt\w*))\b"
    r"|skyggetab|vanahavio|\bslad\w* aerodynam"
    r"|neighbou?ring (wind ?)?(farm|park|turbine|project)|nachbar(wind)?(park|anlage)"
)
_WITH_BLOCKAGE = re.compile(
    r"\b(and|und|plus|with|without|(in|ex)[ck]l\w*) (global )?blockage|\bblockage and\b"
)
_BESIDES_WAKES = re.compile(
    r"\b(ex[ck]l\w*|except|without|besides|other than|non|after|ohne|hors)( the)? "
    r"(wakes?( effects?| loss(es)?)?|abschattung\w*|sillages?)\b"
)
_OTHER_FARMS = re.compile(
    r"\b(ext|extern\w*|neighbou?r\w*|nachbar\w*|voisin\w*|existing|bestand\w*|surrounding"
    r"|adjacent|nearby|cluster|long (distance|range)|farm to farm|inter farm"
    r"|other (wind ?)?(farm|park|project)s?)\b"
)
_PART_OF_WAKES = re.compile(rf"\b(int|intern\w*|own)\b|futur|blockage|{_OTHER_FARMS.pattern}")
_PART_OF_CABLES = re.compile(r"operational|efficiency|intern|array|\blines?\b")
UNCERTAINTY = re.compile(r"uncertaint|unsicherheit|incertitud|standard deviation|std ?dev")
_NO_LOSS = re.compile(rf"{UNCERTAINTY.pattern}|variability|sensitivity|capacity factor")
_UNMODELLED_WAKE = re.compile(
    r"futur|kunftig|planned|geplant|proposed|consented|blockage|curtail|steering|sector"
)
_OF_HILLS = re.compile(r"\b(topogra(ph|f)|orogra(ph|f)|terrain (effect|efficiency))")
_COLLECTOR = re.compile(
    r"\b(collect\w+|cabl\w+|cabos?|cavi|elec|ele[ckt]?tr[iy][cqsk]\w*)\b|kabel"
    r"|\bel(forlust|ta[bp])|\bsahkoi"
)
_STANDSTILL = re.compile(
    r"availab|outage|fail|\bfault|downtime|repair|verfugbar|ausfall|disponib|beschikbaar"
)
_BEYOND_THE_COLLECTOR = re.compile(
    rf"{_STANDSTILL.pattern}|tra[ns]+forma?[tde]|trafo|substation|umspann|export|grid|transmission"
    r"|parasitic|consum|consomm|verbrauch|eigenbedarf"
)
_GRID_LINE = re.compile(r"\b(export|transmission|grid (connection|line|cable)|gen tie)")
_BESIDE_THE_GRID_LINE = re.compile(
    rf"{_STANDSTILL.pattern}|transformer|substation|converter|curtail|limit|constraint|\bcap\b"
)
_CATEGORIES = {
    r"availability|verfugbarkeit": rf"{_STANDSTILL.pattern}|avail|maintenance",
    r"electrical|elektrische?": rf"{_COLLECTOR.pattern}|transformer|consum|parasitic|export",
    r"environment(al)?|umwelt": r"environ|umwelt|\bic(e|ing)|eisung|degrad|temperat|soil|tree",
    r"curtailments?": r"curtail|sector|noise|shadow|flicker|\b(bat|bird)s?\b",
    r"(turbine )?performance": r"performance|power curve|hysteresis|yaw",
    r"wakes?( effects?)?|turbine interaction": rf"{_WAKE.pattern}|blockage",
}
"""The name of each usual category, and the words that mark its parts."""
_NUMBERING = re.compile(r"\d+(\.\d+)*(\.?[a-z]\b)?")


@dataclass(frozen=True)
class LossRow:
    """`name` holds the category and any finer name. `number` is the table's own, such as 2a."""

    category: str
    name: str
    fraction: float
    number: str = ""

    def __str__(self) -> str:
        return f"{self.name} ({self.fraction:.2%})"

    @cached_property
    def words(self) -> str:
        """In plain letters, with "and" between the items of a list, and no "excluding wakes"."""
        unnumbered = re.sub(f"^{_NUMBERING.pattern}", "", self.name.lower())
        joined = re.sub(r"[&+/]|,(?=[^(]*\))", " and ", unnumbered)
        letters = unicodedata.normalize("NFKD", joined)
        plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
        return " ".join(_BESIDES_WAKES.sub("", " ".join(re.findall(r"[a-z]+", plain))).split())

    @property
    def levels(self) -> list[str]:
        """2 and a for the row that is numbered 2a, and 2 for 2.0."""
        numbering = _NUMBERING.match((self.number or self.name).lower())
        return re.findall(r"\d+|[a-z]", numbering[0].removesuffix(".0")) if numbering else []

    @property
    def subject(self) -> str:
        """The kind of loss: "availability" for "Total availability losses"."""
        return " ".join(_OF_THE_WHOLE.sub("", _TOTAL.sub("", self.words)).split())

    @property
    def says_total(self) -> bool:
        return bool(_TOTAL.search(self.words))

    @property
    def is_closing(self) -> bool:
        return not self.subject and (self.says_total or bool(_CLOSING.search(self.words)))

    @property
    def is_no_loss(self) -> bool:
        return bool(_NO_LOSS.search(self.words))

    @cached_property
    def kinds(self) -> set[str]:
        return {name for name, marks in _CATEGORIES.items() if re.search(marks, self.words)}

    @property
    def names_a_category(self) -> bool:
        return self.says_total or any(re.fullmatch(name, self.subject) for name in _CATEGORIES)

    @property
    def names_wakes(self) -> bool:
        return bool(_WAKE.search(self.words))

    @property
    def is_of_hills(self) -> bool:
        return bool(_OF_HILLS.search(self.words))

    @property
    def is_of_collector(self) -> bool:
        """Whether it holds the collector's loss, alone or as in "Cables and transformers"."""
        items = re.split(r" (?:and|und|et|y) ", self.words)
        return not _STANDSTILL.search(self.words) and any(
            _COLLECTOR.search(item) and not _BEYOND_THE_COLLECTOR.search(item) for item in items
        )

    @property
    def is_of_grid_line(self) -> bool:
        return bool(_GRID_LINE.search(self.words)) and not _BESIDE_THE_GRID_LINE.search(self.words)

    def is_modelled_wake(self, *, has_neighbours: bool) -> bool:
        words = _WITH_BLOCKAGE.sub("", self.words)
        if not _WAKE.search(words) or _UNMODELLED_WAKE.search(words):
            return False
        return has_neighbours or not self.is_of_other_farms

    @property
    def is_of_other_farms(self) -> bool:
        return bool(_OTHER_FARMS.search(self.words)) and "intern" not in self.words


def capitalised(name: str) -> str:
    return name[0].upper() + name[1:]


def under_their_headings(rows: list[LossRow], headings: dict[int, str]) -> list[LossRow]:
    """The rows, with "Internal" under "Wakes" named for both.

    `headings` are rows with no figure, by the place of the row below them. One reaches down to the
    next, or to a row of another kind. Under Uncertainties, no row is a loss of any kind.
    """
    named = []
    heading = None
    for place, row in enumerate(rows):
        if place in headings:
            heading = LossRow(re.sub(r"^\d+\. ", "", headings[place]), headings[place], 0.0)
        if heading and _is_of_another_kind(row, heading):
            heading = None
        if heading and not row.says_total and not row.is_closing:
            needs_heading = heading.is_no_loss or not row.kinds
            name = f"{heading.name}: {row.name}" if needs_heading else row.name
            row = replace(row, category=heading.category, name=name)
        named.append(row)
    return named


def _is_of_another_kind(row: LossRow, heading: LossRow) -> bool:
    if heading.is_no_loss:
        return False
    if row.kinds or not heading.kinds:
        return not row.kinds & heading.kinds
    # A row for wakes or cables is often left blank because they are modelled, and heads nothing.
    if heading.is_of_collector:
        return not (_PART_OF_CABLES.search(row.words) or _BEYOND_THE_COLLECTOR.search(row.words))
    return heading.names_wakes and not _PART_OF_WAKES.search(row.words)


def listed(rows: list[LossRow]) -> str:
    return some_of(map(str, rows), len(rows))
