"""Tells what a row of a loss table is: a wake, a cable, a total, or no loss at all."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from geowind.errors import InputError, warn
from geowind.model.design import share_left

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
    fraction: float = 0.0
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


def under_headings(rows: list[LossRow], headings: dict[int, str]) -> list[LossRow]:
    """The rows, with "Internal" under "Wakes" named for both.

    `headings` are rows with no figure, by the place of the row below them. One reaches down to the
    next, or to a row of another kind. Under Uncertainties, no row is a loss of any kind.
    """
    named = []
    heading = None
    for place, row in enumerate(rows):
        if place in headings:
            heading = LossRow(re.sub(r"^\d+\. ", "", headings[place]), headings[place])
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
    return ", ".join(map(str, rows))


# Finds the rows of a loss table that are a total of others, so that no loss counts twice.

_MOST_BY_CHANCE = 3
"""More rows than this seldom add up to the one beside them by chance."""
_ROUNDING = 0.001
_FINE_ROUNDING = 0.00006


def without_totals(label: str, rows: list[LossRow]) -> list[LossRow]:
    """The rows that are no total of others. The rest are named in a warning."""
    totals = [row for row in rows if row.is_closing and len(rows) > 1]
    rows = [row for row in rows if row not in totals]
    kept = dict(enumerate(rows))
    for place, row in enumerate(rows):
        parts = _numbered_parts(label, rows, place) or _adjoining_parts(label, rows, place)
        if not parts:
            continue
        totals.append(kept.pop(place))
        for part in parts:
            if part in kept and not rows[part].kinds:  # As with "Internal" under "Wakes".
                kept[part] = replace(rows[part], name=f"{row.name}: {rows[part].name}")
    if totals:
        warn(f"{label}: left out {listed(totals)}, as a total of other rows.")
    return list(kept.values())


def _numbered_parts(label: str, rows: list[LossRow], place: int) -> list[int]:
    """The places of 2a and 2b, for the row that is numbered 2."""
    row = rows[place]
    places = [at for at, one in enumerate(rows) if row.levels and one.levels[:-1] == row.levels]
    parts = [rows[at] for at in places]
    if parts and row.fraction and not _adds_up(row, parts):
        raise InputError(
            f"{label}: {row} is numbered as the total of {listed(parts)}, but they do not come "
            "to that. Remove either the total or its parts."
        )
    return places


def _adjoining_parts(label: str, rows: list[LossRow], place: int) -> list[int]:
    """The places of the rows just under or above this one, if it is their total.

    Round figures often add up by chance, as 3, 2 and 1 do, so the names must agree as well.
    """
    row = rows[place]
    if not row.fraction:
        return []
    doubtful: list[LossRow] = []
    runs = {run: [rows[at] for at in run] for run in _runs_beside(rows, place)}
    for run, parts in runs.items():
        if not _adds_up(row, parts):
            continue
        are_several = sum(bool(part.fraction) for part in parts) > 1
        if _is_named_for(row, parts) or (are_several and _is_exact_product(row, parts)):
            return list(run)
        if _may_be_total(row, parts):
            doubtful = parts
    if row.says_total:
        # "Total lifetime degradation" is no total of icing, though both are environmental.
        plain = replace(row, name=row.subject)
        if akin := [parts for parts in runs.values() if _are_akin(plain, parts)]:
            raise InputError(
                f"{label}: {row} seems to be the total of {listed(max(akin, key=len))}, but they "
                "do not come to that. Remove either the total or its parts."
            )
    if doubtful:
        warn(f"{label}: {row} was counted. If it is the total of {listed(doubtful)}, remove it.")
    return []


def _runs_beside(rows: list[LossRow], place: int) -> Iterator[range]:
    """Each run of rows that starts under this one or ends above it, and holds no named total."""
    for step, end in ((1, len(rows)), (-1, -1)):
        for last in range(place + step, end, step):
            if rows[last].says_total:
                break
            yield range(place + step, last + step, step)


def _adds_up(row: LossRow, parts: list[LossRow]) -> bool:
    fractions = [part.fraction for part in parts]
    wholes = (sum(fractions), 1 - share_left(fractions))
    rounding = min(_ROUNDING, abs(row.fraction) / 10)
    return any(abs(whole - row.fraction) < rounding for whole in wholes)


def _is_exact_product(row: LossRow, parts: list[LossRow]) -> bool:
    """Whether it has two decimals of a per cent, which only multiplying the parts explains."""
    fractions = [part.fraction for part in parts]
    return (
        abs(row.fraction - round(row.fraction, 3)) > _FINE_ROUNDING
        and abs(row.fraction - sum(fractions)) > _FINE_ROUNDING
        and abs(row.fraction - 1 + share_left(fractions)) < _FINE_ROUNDING
    )


def _is_named_for(row: LossRow, parts: list[LossRow]) -> bool:
    if len(parts) == 1:  # Two losses of one category often have the same round figure.
        return _are_akin(row, parts) and (row.says_total or row.subject in parts[0].subject)
    fit = all(part.kinds & row.kinds or not (part.kinds and row.kinds) for part in parts)
    return not row.subject or _are_akin(row, parts) or (fit and row.names_a_category)


def _may_be_total(row: LossRow, parts: list[LossRow]) -> bool:
    """Whether the names leave it open, so that the user must be asked."""
    if row.names_a_category:
        return 2 * sum(bool(part.kinds & row.kinds) for part in parts) >= len(parts)
    if row.kinds or row.subject.startswith("other"):
        return False
    count = sum(bool(part.fraction) for part in parts)
    are_of_one_kind = all(part.kinds == parts[0].kinds for part in parts)
    return count > _MOST_BY_CHANCE or (count > 1 and are_of_one_kind)


def _are_akin(row: LossRow, parts: list[LossRow]) -> bool:
    """Whether every part is named as a finer kind of this row's loss."""
    is_category = row.names_a_category
    return bool(row.subject) and all(
        part.subject != row.subject
        and (f" {row.subject} " in f" {part.subject} " or (is_category and part.kinds & row.kinds))
        for part in parts
    )
