"""Telling a table's data from the comments, notes, sums and repeated headers among them."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from statistics import fmean, median, stdev

from dtess.inputs.errors import Problem
from dtess.inputs.tables.cells import is_blank, is_error, quantity, yes_or_no
from dtess.inputs.tables.columns import Origin, Row
from dtess.inputs.tables.headers import Header, Heading, Vocabulary, key
from dtess.inputs.tables.measures import ANY_TIME
from dtess.inputs.words import named, quoted

_FIGURES: tuple[tuple[str, Callable[[Sequence[float]], float]], ...] = (
    (r"(grand|sub)?totals?|sum|summe|gesamt|somme|[合总小共累]计|总和|求和|汇总", math.fsum),
    (r"mean|average|avg|mittelwert|moyenne|平均[值数]?|均值?", fmean),
    (r"max|maximum|peak|highest|最[大高]值?|峰值", max),
    (r"min|minimum|lowest|最[小低]值?|谷值", min),
    (r"median|中位数", median),
    (r"count|计数|个数", len),
    (r"std|stdev|stddev|sd|standarddeviation|标准差", stdev),
)
_SUMMARY = re.compile(
    "(?:daily|annual|yearly|overall|全?[日月年天])?(?:"
    + "|".join(f"(?P<f{k}>{words})" for k, (words, _) in enumerate(_FIGURES))
    + ")(?:load|time|value|hours|负荷|时间)?"
)
_NOTE = re.compile(
    r"(?i)\*|//|(notes?|remarks?|sources?|comments?)\s*:|(checked|prepared|exported|approved) "
    r"|(注|备注|说明|(数据|资料)?来源|(制表|填表|审核|填报)(人|日期|单位)?)\d?\s*[:\uff1a]"
)
_SENTENCE = re.compile(r"[^\W\d]{2,}:? [^\W\d]{2,}\W+[^\W\d]{2,}")
_LETTER = re.compile(r"[^\W\d_]")
_NUMBERED = re.compile(r"[^(\uff08\d]*\d")
_LEAST_FOR_A_SUM = 4
_HUGE = 1e100
"""Sums and squares of numbers up to this size do not overflow."""


def _summary(cell: str) -> int | None:
    """Which of `_FIGURES` a label such as 'Total:' or 'Max (MW)' names."""
    if not cell or _NUMBERED.match(cell) or len(cell) > 40:
        return None
    found = _SUMMARY.fullmatch(key(unicodedata.normalize("NFKC", cell).partition("(")[0]))
    return int(found.lastgroup[1:]) if found and found.lastgroup else None


def _mentions(cell: str) -> Iterator[Callable[[Sequence[float]], float]]:
    """The figures in a longer label, such as 'Crew average' or '平均响应时间'."""
    for words, figure in _FIGURES:
        if re.search(rf"(?<![a-z])({words})(?![a-z])", cell[:100].lower()):
            yield figure


def _number(cell: str, heading: Heading) -> float | None:
    unit = heading.unit or heading.column.unit.replace(ANY_TIME, "h")
    for mark in ".,":
        try:
            return min(max(quantity(cell, mark, unit, unit), -_HUGE), _HUGE)
        except ValueError:
            continue
    return None


def _are_numbered(labels: Sequence[str]) -> bool:
    """Numbers, dates or times, as against names."""
    return any(labels) and not any(_LETTER.search(re.sub("[T年月日时点]", "", it)) for it in labels)


def _first(cells: Sequence[str]) -> int:
    return next(at for at, cell in enumerate(cells) if cell)


@dataclass
class Sorter:
    """Keeps the rows of data, and says which of the others were left out."""

    origin: Origin
    header: Header
    vocabulary: Vocabulary
    width: int
    warnings: list[str]
    problems: list[tuple[int, Problem]] = field(default_factory=list)

    def data(self, body: list[Row]) -> list[Row]:
        rows = self._without_comments([row for row in body if not self._is_header(*row)])
        notes = []
        while rows and self._is_note(rows[-1][1]):
            notes.append(rows.pop()[0])
        self._say(notes[::-1], "left out as a note")
        for _, cells in rows:
            cells.extend([""] * (self.width - len(cells)))
        return self._without_bare_sum(self._without_last_figures(self._without_summaries(rows)))

    def _say(self, lines: Sequence[object], what: str) -> None:
        if lines:
            self.warnings.append(f"{self.origin}, {named(self.origin.row_word, lines)}: {what}.")

    def _kind(self, at: int) -> str:
        return self.header.used[at].column.kind if at in self.header.used else "label"

    def _is_header(self, line: int, cells: Sequence[str]) -> bool:
        """Again, as on each printed page, or in a second language. It must mean the same."""
        own = [(cells[at], it) for at, it in self.header.used.items() if at < len(cells)]
        if any(cell[:1].isdigit() for cell, _ in own) or not len(own) == len(self.header.used) > 0:
            return False
        again = {
            first: [it for it in self.vocabulary.readings(cell) if it.column is first.column]
            for cell, first in own
        }
        if not all(again.values()):
            return False
        for first, (second, *_) in again.items():
            if second.contradicts(first):
                what = (
                    f"the header comes again with {quoted(second.text)} for {quoted(first.text)}; "
                    "convert the rows below it, so that one header holds for all"
                )
                self.problems.append((line, Problem(self.origin.at(line), what)))
        return True

    def _without_comments(self, rows: list[Row]) -> list[Row]:
        """'#1 transformer' is a name, while '# R9,3,1' and '#3' among 1, 2 and 4 are comments."""
        plain = [cells[0] for _, cells in rows if not cells[0].startswith("#")]
        if len(plain) == len(rows):
            return rows
        names = self._kind(0) in ("text", "label")
        numbered = any(plain) and not any(map(_LETTER.search, plain))
        kept, commented, doubtful = [], [], []
        for line, cells in rows:
            first, alone = cells[0], not any(cells[1:])
            ruler = len(cells) == 1 < self.width and not first.strip("#")
            if not first.startswith("#") or (is_error(first) and not ruler):
                kept.append((line, cells))
            elif (
                names
                and not alone
                and not numbered
                and re.match(r"#\d" if plain else r"#\S", first)
            ):
                kept.append((line, cells))
                doubtful += [line] * bool(plain)
            elif re.fullmatch(r"#+\s*[\d\W]*\d", first) or any(
                it[:1].isdigit() for it in cells[1:]
            ):
                commented.append(line)
        self._say(commented, "left out, since # starts a comment")
        self._say(doubtful, "read as data; to make a comment, put a space after the #")
        return kept

    def _is_note(self, cells: Sequence[str]) -> bool:
        at = _first(cells)
        if any(it[:1].isdigit() or is_error(it) or yes_or_no(it) is not None for it in cells[at:]):
            return False
        out_of_place = self._kind(at) != "text" and self.width > 1 and not any(cells[at + 1 :])
        return bool(_NOTE.match(cells[at]) or (out_of_place and _SENTENCE.match(cells[at])))

    def _is_item(self, cells: Sequence[str]) -> bool:
        """A row with its own bus numbers is no sum, whatever its name."""
        own = [at for at, it in self.header.used.items() if it.column.kind == "whole"]
        own = [at for at in own if self.header.used[at].column.required]
        return bool(own) and all(cells[at].isdigit() for at in own)

    def _labels(self, rows: Sequence[Row]) -> Iterator[tuple[int, int, int]]:
        """The row, column and figure of each label of a summary."""
        for at in range(self.width):
            found = {cell: _summary(cell) for cell in {cells[at] for _, cells in rows}}
            if any(figure is not None for figure in found.values()):
                for row, (_, cells) in enumerate(rows):
                    leads = not any(it[:1].isdigit() for it in cells[:at]) or self._is_name(at)
                    if (figure := found[cells[at]]) is not None and leads:
                        yield row, at, figure

    def _is_name(self, at: int) -> bool:
        """A remark such as 'peak' after a row's numbers does not make it a summary."""
        figures = (k for k, it in self.header.used.items() if it.column.kind != "label")
        return at < min(figures, default=0)

    def _without_summaries(self, rows: list[Row]) -> list[Row]:
        labels = {row: rest for row, *rest in self._labels(rows) if not self._is_item(rows[row][1])}
        if not labels:
            return rows
        others = [cells for row, (_, cells) in enumerate(rows) if row not in labels]
        places = [row for row in range(len(rows)) if row not in labels] or [0]
        numbered = {at: _are_numbered([it[at] for it in others]) for at, _ in labels.values()}
        dropped, kept = {}, []
        for row, (at, figure) in sorted(labels.items()):
            line, cells = rows[row]
            texts = (it for k, it in enumerate(cells) if k != at and self._kind(k) == "text")
            trips, apart = not all(map(is_blank, texts)), not places[0] <= row <= places[-1]
            if trips and (figure <= 1):
                what = f"{quoted(cells[at])} looks like a sum of other rows; remove or rename it"
                name = self.header.used[at].column.name if at in self.header.used else ""
                self.problems.append((line, Problem(self.origin.at(line, name), what)))
            elif trips:
                continue
            elif not figure or self._is_summary(cells, others, figure, numbered[at], apart):
                dropped[row] = f"{line} ({cells[at]})"
            elif apart and others:
                kept.append(f"{line} ({cells[at]})")
        self._say([*dropped.values()], "left out as a summary of other rows")
        self._say(kept, "read as data, since the numbers do not sum up the other rows")
        return [it for row, it in enumerate(rows) if row not in dropped]

    def _is_summary(
        self, cells: list[str], others: list[list[str]], figure: int, numbered: bool, apart: bool
    ) -> bool:
        """Max may be a person and Peak a load level, so among names the numbers must agree."""
        return numbered or (apart and self._agrees(cells, others, _FIGURES[figure][1], 0.01))

    def _agrees(
        self,
        cells: Sequence[str],
        others: Sequence[Sequence[str]],
        figure: Callable[[Sequence[float]], float],
        rounding: float = 0.0,
    ) -> bool:
        """Whether each of a row's numbers is that figure of its column."""
        verdicts = []
        for at, heading in self.header.used.items():
            if heading.column.kind == "number" and (own := _number(cells[at], heading)):
                numbers = [n for row in others if (n := _number(row[at], heading)) is not None]
                close = rounding if figure in (fmean, median, stdev) else 1e-9
                verdicts.append(
                    len(numbers) > 1 and math.isclose(own, figure(numbers), rel_tol=close)
                )
        return bool(verdicts) and all(verdicts)

    def _without_last_figures(self, rows: list[Row]) -> list[Row]:
        """Last rows whose label mentions a figure that their numbers are."""
        end = len(rows)
        while end and any(_mentions(rows[end - 1][1][0])) and not self._is_item(rows[end - 1][1]):
            end -= 1
        others = [cells for _, cells in rows[:end]]
        dropped = {
            line: f"{line} ({cells[0]})"
            for line, cells in rows[end:][-len(_FIGURES) :]
            if not any(self._kind(at) == "text" and it for at, it in enumerate(cells))
            and any(self._agrees(cells, others, it, 0.01) for it in _mentions(cells[0]))
        }
        self._say([*dropped.values()], "left out as a summary of other rows")
        return [row for row in rows if row[0] not in dropped] if dropped else rows

    def _without_bare_sum(self, rows: list[Row]) -> list[Row]:
        """A last row that is the sum of all others, with no label or an unknown one."""
        if len(rows) <= _LEAST_FOR_A_SUM or self._is_item(rows[-1][1]):
            return rows
        (line, cells), others = rows[-1], [cells for _, cells in rows[:-1]]
        if any(self._kind(at) == "text" and it for at, it in enumerate(cells)):
            return rows
        if not self._agrees(cells, others, math.fsum):
            return rows
        if not cells[0] and all(row[0] for row in others):
            self._say([line], "left out as the sum of the rows above")
        else:
            what = "this last row is the sum of those above; remove it, or move it up if it is data"
            self.problems.append((line, Problem(self.origin.at(line), what)))
        return rows[:-1]
