"""A load profile: a table of loads, each with how long it lasts."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from dtess.inputs.bundled import bundled, find_file
from dtess.inputs.errors import Problem, raise_if_any, refusal
from dtess.inputs.tables import Column, Sheet, read_sheet
from dtess.inputs.tables.headers import key
from dtess.inputs.text import exists
from dtess.inputs.words import named, quoted

HIGHEST_LEVEL = 10.0
_SUSPECT_LEVEL = 0.1
_DAY_MIN = 24 * 60
_TIME_OF_DAY = re.compile(r"(?<![\d:])(\d\d?)[:\uff1a](\d\d)")
_SPAN = re.compile(r"\d\d?[:\uff1a]\d\d\s*(?:[^\w\s:]+|to|至|到)\s*\d\d?[:\uff1a]\d\d")
_LOAD = "load demand 负荷 负载"
LOADS = (
    Column(
        "load_scale",
        aliases=f"{_LOAD} scale load_factor load_multiplier 负荷系数 负荷倍数 负荷比例",
        unit="1",
        most=HIGHEST_LEVEL,
    ),
    Column(
        "load_percent",
        aliases=f"{_LOAD} percent load_pct percent_of_peak 负荷百分比 负荷百分数 负荷率 百分比",
        unit="%",
        most=100 * HIGHEST_LEVEL,
    ),
    Column(
        "load_mw",
        aliases=f"{_LOAD} mw total_load system_load 总负荷 系统负荷 有功负荷 负荷功率 全网负荷",
        unit="MW",
    ),
)
LABELS = (
    Column("hour", "label", aliases="小时 时段 时刻 序号"),
    Column("time", "label", aliases="时间"),
    Column("date", "label", aliases="day 日期"),
    Column("timestamp", "label", aliases="datetime 时间戳 日期时间"),
)
_DURATION = Column(
    "duration_h",
    aliases="duration hours hrs hours_per_year number_of_hours minutes 持续时间 持续小时数 "
    "持续小时 小时数 年小时数 时长 分钟数",
    unit="h",
    hints="duration hours days weight probab share frequency 持续 时长 小时数 天数 权重 概率 占比",
)


def named_profile(
    source: str | Path, own_mw: float, warnings: list[str]
) -> list[tuple[float, float]]:
    """`read_profile` for a bundled name or a path. A `Path` that exists is never a name."""
    if isinstance(source, Path) and not exists(source):
        source = str(source)
    if (path := find_file("profile", source)) in bundled("profile").values():
        return _from_factors(path)
    return read_profile(path, own_mw, warnings)


def _from_factors(path: Path) -> list[tuple[float, float]]:
    """A bundled year, from the percentages of its weeks, days and hours."""
    factors = tomllib.loads(path.read_text("utf-8"))
    season_of = {
        week: season
        for season in factors["seasons"].values()
        for first, last in season["weeks"]
        for week in range(first, last + 1)
    }
    return [
        (weekly * daily * hourly / 100**3, 1.0)
        for week, weekly in enumerate(factors["weekly_percent"], start=1)
        for day, daily in enumerate(factors["daily_percent"])
        for hourly in season_of[week]["weekday_percent" if day < 5 else "weekend_percent"]
    ]


def read_profile(path: Path, own_mw: float, warnings: list[str]) -> list[tuple[float, float]]:
    """Each row's level, as a multiple of `own_mw`, and its hours."""
    sheet = read_sheet(path, (*LOADS, _DURATION, *LABELS), warnings)
    name = _load_column(sheet, warnings)
    if not sheet.lines:
        raise refusal(sheet.origin, "the profile has no rows below its header")
    whole = {"load_scale": 1.0, "load_percent": 100.0, "load_mw": own_mw}[name]
    loads, durations_h = sheet.columns[name], _durations_h(sheet, warnings)
    raise_if_any(list(_stray_rows(sheet)))
    gaps = _gaps(sheet, loads, warnings)
    rows = [row for row in range(len(loads)) if row not in gaps]
    raise_if_any(
        [
            Problem(sheet.place(row, column), f"{_fault(value)} and at most {most:,.6g}")
            for row in rows
            for column, value, most in (
                (name, loads[row], HIGHEST_LEVEL * whole),
                ("duration_h", durations_h[row], 1e9),
            )
            if value is None or not 0 < value <= most
        ]
    )
    highest = max(rows, key=loads.__getitem__)
    warnings.extend(_too_low(sheet, name, highest, loads[highest] / whole))
    return [(loads[row] / whole, durations_h[row]) for row in rows]


def _load_column(sheet: Sheet, warnings: list[str]) -> str:
    """One that is headed by its own name goes before those under other headings."""
    names = [column.name for column in LOADS]
    given = [name for name in names if name in sheet.columns]
    chosen = [name for name in given if key(sheet.headings[name]) == key(name)] or given
    if len(chosen) != 1:
        raise refusal(sheet.origin, f"the header must name exactly one of: {', '.join(names)}")
    unused = (quoted(sheet.headings[name]) for name in given if name not in chosen)
    warnings.extend(f"{sheet.origin}: the column {heading} is not used." for heading in unused)
    return chosen[0]


def _fault(value: float | None) -> str:
    what = "this cell needs a value" if value is None else f"{value:g} is out of range"
    return f"{what}; it must be above 0"


def _durations_h(sheet: Sheet, warnings: list[str]) -> list[float]:
    """'hours' may count the rows, and 'hour' may hold how long they last."""
    equal = [1.0] * len(sheet.lines)
    if (given := sheet.columns.get("duration_h")) is None:
        for label in (column.name for column in LABELS):
            cells = sheet.columns.get(label, [])
            if spans_h := _spans_h(cells):
                return spans_h
            if _are_uneven(cells) or _have_uneven_times(cells):
                warnings.append(
                    f"{sheet.origin}: {quoted(sheet.headings[label])} only labels the rows, which "
                    "all count equally. If it says how long they last, head it duration_h."
                )
        return equal
    heading = sheet.headings["duration_h"]
    if re.search("(?i)duration|持续|时长", heading) or not _count_up(given):
        return given
    warnings.append(
        f"{sheet.origin}: {quoted(heading)} counts the rows, so they all last equally long. "
        "If it says how long they last, head it duration_h."
    )
    return equal


def _count_up(numbers: list[float | None]) -> bool:
    """In one step throughout, or starting afresh as the hours of each day do."""
    known = [number for number in numbers if number is not None]
    steps = Counter(round(after - before, 6) for before, after in pairwise(known))
    if len(known) < 3:
        return known in ([0, 1], [1, 2])
    ((step, times),) = steps.most_common(1)
    return step > 0 and times > 0.7 * steps.total() and (step == 1 or min(known) <= step)


def _are_uneven(labels: list[str | None]) -> bool:
    if not all(label and re.fullmatch(r"\d{1,5}(\.\d+)?", label) for label in labels):
        return False
    numbers = [float(label or 0) for label in labels]
    steps = Counter(round(after - before, 3) for before, after in pairwise(numbers))
    return bool(steps) and max((n for s, n in steps.items() if s > 0), default=0) <= (
        steps.total() / 2
    )


def _minutes(label: str | None) -> list[int]:
    """The times of day in it."""
    return [int(h) * 60 + int(m) for h, m in _TIME_OF_DAY.findall(label or "")]


def _spans_h(labels: list[str | None]) -> list[float]:
    """If each is like '8:00-11:30'."""
    if not all(label and _SPAN.fullmatch(label) for label in labels):
        return []
    return [((end - start) % _DAY_MIN or _DAY_MIN) / 60 for start, end in map(_minutes, labels)]


def _have_uneven_times(labels: list[str | None]) -> bool:
    """Beyond the odd steps of a change of clocks."""
    times = [found[0] for found in map(_minutes, labels) if found]
    steps = Counter((after - before) % _DAY_MIN for before, after in pairwise(times))
    usual = steps.most_common(1)[0][0] if steps else 0
    odd = {step: times for step, times in steps.items() if step != usual}
    clocks = {(usual + 60) % _DAY_MIN, (usual - 60) % _DAY_MIN}
    return bool(odd.keys() - clocks) or sum(odd.values()) > max(1, len(times) / 1000)


def _stray_rows(sheet: Sheet) -> Iterator[Problem]:
    """Words below hours or dates, as a summary under an unusual name has."""
    for name in (column.name for column in LABELS if column.name in sheet.columns):
        labels = sheet.columns[name]
        worded = [row for row, it in enumerate(labels) if it and not re.search(r"\d", it)]
        if 0 < len(worded) < len(labels) / 2 and worded[0] == len(labels) - len(worded):
            for row in worded:
                what = f"{quoted(labels[row])} is no time like those above; remove it if it sums up"
                yield Problem(sheet.place(row, name), what)


def _gaps(sheet: Sheet, loads: list[float | None], warnings: list[str]) -> set[int]:
    """A few rows that have a time and no load, as when the clocks go forward."""
    blank = [row for row, load in enumerate(loads) if load is None]
    labels = [sheet.columns[column.name] for column in LABELS if column.name in sheet.columns]

    def is_timed(row: int) -> bool:
        cells = [cells[row] or "" for cells in labels]
        from dtess.inputs.dates import looks_like_date

        return any(looks_like_date(it) or re.match(r"0?[123]:\d\d", it) for it in cells)

    few = len(blank) <= len(loads) / 100
    timed = len(blank) <= 4 and len(blank) < len(loads) / 2 and all(map(is_timed, blank))
    if not blank or not (few or timed):
        return set()
    lines = named(sheet.origin.row_word, (sheet.lines[row] for row in blank))
    warnings.append(
        f"{sheet.origin}, {lines}: skipped for want of a load, as at a change of clocks."
    )
    return set(blank)


def _too_low(sheet: Sheet, name: str, row: int, level: float) -> Iterator[str]:
    """Raises `InputError` if the loads are a thousandth of what they could be."""
    load = sheet.columns[name][row]
    if name == "load_mw" and level < HIGHEST_LEVEL / 1000 / 2:
        raise refusal(
            sheet.place(row, name),
            f"the highest load is {load:g} MW, or {level:.2%} of the study's; write MW without "
            "thousands separators, or name another unit, as in 'load (GW)'",
        )
    if level < _SUSPECT_LEVEL:
        hint = " For shares such as 0.8, head the column load_scale." * (name != "load_scale")
        yield f"{sheet.origin}: the highest load is {level * 100:.3g}% of the study's.{hint}"
