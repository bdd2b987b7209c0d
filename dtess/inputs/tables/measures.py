"""The units of measurement that headings and cells may state."""

import re
import unicodedata
from functools import lru_cache

from dtess.inputs.durations import DAY_S, HOUR_S, YEAR_S

ANY_TIME = "time"
"""As a column's unit: its times stay in the unit that the file has."""

_UNITS: dict[str, tuple[str, float, str]] = {
    "ms": ("time", 1e-3, "msec millisecond milliseconds 毫秒"),
    "s": ("time", 1, "sec secs second seconds 秒 秒钟 秒数 mm:ss m:ss h:mm:ss hh:mm:ss"),
    "min": ("time", 60, "mins minute minutes 分 分钟 分钟数"),
    "h": ("time", HOUR_S, "hr hrs hour hours 时 小时 小时数 h:mm hh:mm"),
    "d": ("time", DAY_S, "day days 天 日 天数"),
    "w": ("time", 7 * DAY_S, "wk week weeks 周 周数"),
    "mo": ("time", YEAR_S / 12, "month months 月 个月 月数"),
    "y": ("time", YEAR_S, "a yr yrs year years 年 年数 年限"),
    "kW": ("power", 1e-3, "千瓦"),
    "MW": ("power", 1, "兆瓦"),
    "万kW": ("power", 10, "万千瓦"),
    "GW": ("power", 1e3, "吉瓦"),
    "kvar": ("reactive", 1e-3, "千乏"),
    "Mvar": ("reactive", 1, "兆乏"),
    "kVA": ("rating", 1e-3, "千伏安"),
    "MVA": ("rating", 1, "兆伏安"),
    "V": ("voltage", 1e-3, "伏"),
    "kV": ("voltage", 1, "千伏"),
    "pu": ("ratio", 1, "p.u. p.u perunit 标幺 标幺值 标么值"),
    "1": ("ratio", 1, "fraction 倍"),
    "%": ("ratio", 0.01, "percent pct percentage 百分比 百分数"),
    "ohm": ("impedance", 1, "ohms ω 欧 欧姆"),
    "deg": ("angle", 1, "° degree degrees 度"),
    "rad": ("angle", 57.29577951308232, "radians 弧度"),
    "1/y": ("rate", 1, "/y /a 1/a /yr 1/yr /year 1/year peryear occ/yr 次/年 次/a 次每年"),
    "MW/min": ("ramp", 1, "mwpermin 兆瓦/分 兆瓦/分钟 mw/分钟"),
    "MW/h": ("ramp", 1 / 60, "mw/hr mwperh 兆瓦/小时"),
}
SPELLINGS = {
    word: unit
    for unit, (_, _, others) in _UNITS.items()
    for word in (unit.lower(), *others.split())
}


@lru_cache(1000)
def unit_named(text: str) -> str | None:
    """'h' for 'Hours', 'in hours' and '单位:小时'."""
    word = unicodedata.normalize("NFKC", text).strip().lower()
    word = "".join(re.sub(r"^(in |units?:|单位:?)", "", word).split())
    return SPELLINGS.get(word) or SPELLINGS.get(word.removesuffix("."))


def is_time(unit: str) -> bool:
    return unit == ANY_TIME or (unit in _UNITS and _UNITS[unit][0] == "time")


def fits(given: str, wanted: str) -> bool:
    """Whether one unit converts to the other. A rating may be in MW as well as in MVA."""
    if wanted == ANY_TIME or not wanted:
        return bool(wanted) and is_time(given)
    kinds = _UNITS[given][0], _UNITS[wanted][0]
    return kinds[0] == kinds[1] or kinds == ("power", "rating")


def converted(number: float, given: str, wanted: str) -> float:
    """Rounded to 15 digits, so that 57% is the same as 0.57."""
    if _UNITS[given][1] == _UNITS[wanted][1]:
        return number
    return float(f"{number * _UNITS[given][1] / _UNITS[wanted][1]:.15g}")


def unit_words(unit: str) -> str:
    """For a message."""
    return {ANY_TIME: "a unit of time", "1": "a plain factor", "": "no unit"}.get(unit, unit)
