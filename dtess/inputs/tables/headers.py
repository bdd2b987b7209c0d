"""Which heading is which column, and in what unit."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from dtess.inputs.errors import InputError, nearest, refusal
from dtess.inputs.schema import plain_name
from dtess.inputs.tables.columns import Column
from dtess.inputs.tables.measures import ANY_TIME, SPELLINGS, fits, unit_named, unit_words
from dtess.inputs.words import listing, quoted

HEADER_WITHIN = 30
"""Rows with content."""

_BRACKETS = re.compile(r"(.+?)\s*[(\[{【](.*)[)\]}】]\W*")
_UNIT_SUFFIX = re.compile(r"_(mw_per_min|mw|mvar|pu|kv|deg|h|s|percent)$")
_NAME, _ALIAS, _STEM = range(3)


def key(heading: str) -> str:
    """A heading without case, spaces or punctuation: 'Load (MW)' and 'LoadMW' are the same."""
    return plain_name(unicodedata.normalize("NFKC", heading)).replace("_", "")


@lru_cache(1000)
def keys(headings: str) -> frozenset[str]:
    return frozenset(map(key, headings.split()))


@dataclass(frozen=True)
class Heading:
    """One way to read a header's cell."""

    text: str
    column: Column
    rank: int
    """A column's own name goes before any other heading for it."""
    stem: str
    unit: str | None = None
    remark: str = ""
    """What follows the name, as in 'Failed (1/0)' or 'Time / h'."""

    @property
    def is_in_own_unit(self) -> bool:
        return self.column.unit == ("1" if self.unit == "pu" else self.unit)

    def contradicts(self, first: "Heading") -> bool:
        """Whether its cells would mean something else than under that heading of its column."""
        column = self.column
        if column.kind == "flag":
            return (self.stem in keys(column.opposites)) != (first.stem in keys(column.opposites))
        if column.kind != "number" or not (self.remark or self.unit or self.rank == _NAME):
            return False
        unknown = self.remark and not self.unit and self.remark != first.remark
        return bool(unknown) or (self.unit or column.unit) != (first.unit or column.unit)

    @property
    def takes_a_unit(self) -> bool:
        """Whether it is of numbers, and leaves their unit open."""
        open_name = self.rank != _NAME or self.column.unit == ANY_TIME
        return self.column.kind == "number" and open_name and not (self.unit or self.remark)

    @property
    def fault(self) -> str:
        """Why the stated unit will not do, if so."""
        wanted = self.column.unit
        if self.column.kind != "number" or not self.remark:
            return ""
        if self.unit:
            usable = fits(self.unit, wanted)
        else:
            # Lives may count cycles or operations, but not thousands of anything.
            scaled = re.search(r"\d|^k|thousand|[千万]", self.remark)
            usable = wanted == ANY_TIME and not scaled
        if usable:
            return ""
        return (
            f"the column {quoted(self.text)} is in {quoted(self.remark)}, which does not convert "
            f"to {unit_words(wanted)}; convert its numbers, and head it '{self.column.name}'"
        )


def _splits(text: str) -> Iterator[tuple[str, str]]:
    """The name and what follows it, a remark or the longest unit, if there is such."""
    if found := _BRACKETS.fullmatch(text):
        yield found[1], found[2].strip()
        return
    for at in range(1, len(text)):
        apart = not (text[at - 1 : at + 1].isascii() and text[at - 1 : at + 1].isalpha())
        if apart and unit_named(rest := text[at:].lstrip("/,_ ")):
            yield text[:at], rest
            return


def _unit_within(alias: str, column: Column) -> str | None:
    """Of an alias such as 'service_hours' or '运行年限'."""
    endings = (word for word in SPELLINGS if len(word) > 2 - (not word.isascii()))
    units = (SPELLINGS[word] for word in endings if alias.endswith(word))
    return next(
        (unit for unit in (SPELLINGS.get(alias), *units) if unit and fits(unit, column.unit)), None
    )


class Vocabulary:
    """The headings that one kind of table knows."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self.columns = columns
        self._known: dict[str, list[tuple[Column, int]]] = {}
        for column in columns:
            ranks = dict.fromkeys(keys(_UNIT_SUFFIX.sub("", column.name)), _STEM)
            ranks |= dict.fromkeys(keys(f"{column.aliases} {column.opposites}"), _ALIAS)
            ranks |= dict.fromkeys(keys(column.vague), _STEM) | {key(column.name): _NAME}
            for stem, rank in ranks.items():
                self._known.setdefault(stem, []).append((column, rank))

    def readings(self, cell: str) -> list[Heading]:
        """The columns that a header's cell could be. More than one leaves it open."""
        text = " ".join(unicodedata.normalize("NFKC", cell[:200]).lower().split())
        found, stem = [], key(text)
        if "%" not in text:
            found = [
                Heading(cell, column, rank, stem, _unit_within(stem, column) if rank else None)
                for column, rank in self._known.get(stem, ())
                if rank != _STEM or stem in keys(column.vague)
            ]
        found = found or [
            Heading(cell, column, max(rank, _ALIAS), key(name), unit_named(remark), remark)
            for name, remark in _splits(text)
            for column, rank in self._known.get(key(name), ())
            if column.kind == "number" or text[-1] in ")]}】"
        ]
        found = found or [
            Heading(cell, column, rank, stem, "%", "%")
            for column, rank in self._known.get(stem, ())
        ]
        found = [it for it in found if not it.fault] or found
        found = [it for it in found if it.is_in_own_unit] or found
        return [it for it in found if it.column.required] or found

    def shown_by(self, cells: Sequence[str]) -> set[Column]:
        return {it.column for cell in cells[:1000] if cell for it in self.readings(cell)[:1]}

    def score(self, cells: Sequence[str]) -> tuple[int, int]:
        """How much a row looks like the header: by its columns, then by their own names."""
        names = {key(column.name) for column in self.columns} & set(map(key, cells[:1000]))
        return len(self.shown_by(cells)), len(names)

    def not_found(self, where: object) -> InputError:
        required = ", ".join(column.name for column in self.columns if column.required)
        required = required or f"one of {listing(column.name for column in self.columns)}"
        return refusal(where, f"no header row was found; it must name at least: {required}")


@dataclass(frozen=True)
class Header:
    used: dict[int, Heading]
    unused: dict[int, str]
    """Both by position."""
    faults: list[str]


def match_header(cells: Sequence[str], vocabulary: Vocabulary) -> Header:
    readings = {at: vocabulary.readings(cell) for at, cell in enumerate(cells) if cell}
    faults: list[str] = []
    used: dict[int, Heading] = {}
    absent: dict[str, Column] = {}
    for column in vocabulary.columns:
        own = {at: it[0] for at, it in readings.items() if len(it) == 1 and it[0].column is column}
        if not own:
            absent[column.name] = column
            continue
        best = min((bool(it.fault), it.rank) for it in own.values())
        first, *rivals = (at for at, it in own.items() if (bool(it.fault), it.rank) == best)
        if own[first].fault:
            faults.append(own[first].fault)
            del readings[first]
            continue
        if rivals and column.kind != "label":
            texts = {own[at].text: None for at in (first, *rivals)}
            spelled = f", as {' and '.join(map(quoted, texts))}" if len(texts) > 1 else ""
            faults.append(f"column '{column.name}' appears twice{spelled}; keep one")
        used[first] = own[first]
    unused = {at: cells[at] for at in readings if at not in used}
    for at, text in list(unused.items()):
        if not text.startswith("#") and (fault := _doubt(text, readings[at], absent)):
            faults.append(fault)
            del unused[at]
    faults += [
        f"the required column '{name}' is missing"
        for name, column in absent.items()
        if column.required
    ]
    return Header(dict(sorted(used.items())), unused, faults)


def _doubt(text: str, readings: Sequence[Heading], absent: dict[str, Column]) -> str:
    """A misspelled optional column would otherwise fall back to its default unnoticed."""
    names = [it.column.name for it in readings]
    if len(names) > 1 and all(name in absent for name in names):
        return f"the column {quoted(text)} needs its unit; head it {' or '.join(names)}"
    counted = [name for name, column in absent.items() if column.kind != "label"]
    if not names and (match := nearest(plain_name(text), counted, cutoff=0.8)):
        del absent[match]
        return f"unknown column {quoted(text)}; did you mean '{match}'?"
    return ""


def hints_at(heading: str, column: Column) -> bool:
    """Whether a word of an unknown heading starts with one of the column's hints."""
    name = plain_name(unicodedata.normalize("NFKC", heading))
    return not heading.startswith("#") and any(
        f"_{hint}" in f"_{name}" if hint.isascii() else hint in name
        for hint in column.hints.split()
    )
