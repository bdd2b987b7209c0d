"""Dates as people write them: '2016-12-03', '3 Dec 2016', '2016年12月3日'."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date
from typing import Annotated

from pydantic import BeforeValidator

from dtess.inputs.words import quoted

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MONTHS = {
    name[:length]: number for number, name in enumerate(_MONTH_NAMES, 1) for length in (3, 4, 9)
}
_CHINESE_DIGITS = str.maketrans("\u3007零一二三四五六七八九", "00123456789")
_WEEKDAY = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+|,?\s*\(?(星期|周|礼拜)[1-6日天]\)?"
    r"|,?\s+\(?(mon|tue|wed|thu|fri|sat|sun)[a-z]*\)?$"
)
_CLOCK = re.compile(
    r"(t|,?\s+(at )?|(?<=[日号])|(?=[上中下凌早晚]))([上中下]午|凌晨|[早晚]上)? ?\d\d?"
    r"(:\d\d(:\d\d([.,]\d+)?)?| ?[时点]( ?\d\d? ?分?( ?\d\d? ?秒)?|半|整)?|(?= ?[ap]m))"
    r"\s*([ap]\.?m\.?|[上下]午|z|utc|gmt|[+-]\d\d(:?\d\d)?)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4}|\d\d(?= ?年)) ?[-/.年] ?(\d\d?) ?[-/.月] ?(\d\d?) ?[日号]?")
_COMPACT = re.compile(r"([12]\d{3})(\d\d)(\d\d)")
_ANY_ORDER = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d?)")
_ORDERS = ("dmy", "mdy", "ymd")
_DAY = r"(?P<day>\d\d?)(st|nd|rd|th)?"
_WORDED = (
    re.compile(rf"{_DAY}[-/. ]*(?P<month>[a-z]+)[-/., ]*(?P<year>\d{{4}}|\d\d)"),
    re.compile(rf"(?P<month>[a-z]+)[-/. ]*{_DAY}[-/., ]+(?P<year>\d{{4}})"),
    re.compile(rf"(?P<month>[a-z]+)\.? {_DAY}, (?P<year>\d\d)"),
    re.compile(rf"(?P<year>\d{{4}})[-/. ]*(?P<month>[a-z]+)[-/. ]*{_DAY}"),
)
_REMEDY = "write the year first, as in 2016-12-03"


def date_orders(cells: Iterable[str]) -> Collection[str]:
    """The orders of day, month and year, such as 'dmy', that fit all of a file's dates.

    '13/02/2024' shows the order, while '01/02/2024' does not. Mixed orders leave it open too.
    """
    orders = set(_ORDERS)
    for cell in set(cells):
        if (found := _ANY_ORDER.fullmatch(_plain(cell))) and (readings := _readings(found)):
            orders &= readings.keys()
    return orders or _ORDERS


def _readings(found: re.Match[str]) -> dict[str, date]:
    """By order. A year of two digits is from 1969 to next year."""
    readings = {}
    for order in _ORDERS:
        year, month, day = (found[order.index(part) + 1] for part in "ymd")
        if len(year) == 4 or (len(year) == 2 and _full(int(year)) <= date.today().year + 1):
            with suppress(ValueError):
                readings[order] = date(_full(int(year)), int(month), int(day))
    return readings


def _full(year: int) -> int:
    return year + (0 if year >= 100 else 1900 if year >= 69 else 2000)


def looks_like_date(cell: str) -> bool:
    try:
        return bool(_ANY_ORDER.fullmatch(_plain(cell)) or parse_date(cell))
    except ValueError:
        return False


def parse_date(cell: object, orders: Collection[str] = _ORDERS) -> date:
    """The date, without any time of day. `orders` are those of the file. Raises ValueError."""
    text = _plain(str(cell))
    if found := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        year, month, day = _full(int(found[1])), int(found[2]), int(found[3])
    elif found := _ANY_ORDER.fullmatch(text):
        readings = {order: day for order, day in _readings(found).items() if order in orders}
        if len(days := set(readings.values())) == 1:
            return days.pop()
        if days and "ymd" not in readings:
            raise ValueError(f"{quoted(cell)} could be day first or month first; {_REMEDY}")
        if days or len(found[3]) < 4:
            raise ValueError(f"{quoted(cell)} does not show which part is the year; {_REMEDY}")
        year = month = day = 0
    else:
        year, month, day = _worded(cell, text)
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError(f"{quoted(cell)} is not a day of the calendar; {_REMEDY}") from None


def _worded(cell: object, text: str) -> tuple[int, int, int]:
    for form in _WORDED:
        if (found := form.fullmatch(text)) and found["month"] in _MONTHS:
            return _full(int(found["year"])), _MONTHS[found["month"]], int(found["day"])
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        raise ValueError(
            f"{quoted(cell)} looks like a spreadsheet's day number; format the column as dates"
        )
    raise ValueError(f"{quoted(cell)} is not a date; {_REMEDY}")


def _plain(cell: str) -> str:
    """In lower case and Western digits, without a weekday or a time of day."""
    text = " ".join(unicodedata.normalize("NFKC", cell[:100]).lower().split())
    text = re.sub("[\u2010-\u2015\u2212]", "-", text).translate(_CHINESE_DIGITS)
    text = re.sub(r"(\d?)十(\d?)", lambda ten: (ten[1] or "1") + (ten[2] or "0"), text)
    return _WEEKDAY.sub("", _CLOCK.sub("", _WEEKDAY.sub(" ", text).strip())).strip()


Day = Annotated[date, BeforeValidator(lambda given: parse_date(given))]
"""A key that is written as a TOML date or as text."""
