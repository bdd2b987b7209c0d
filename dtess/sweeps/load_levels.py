"""The load levels of a sweep, as a list or from a profile, and the study at each."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from os import PathLike
from pathlib import Path

import numpy as np

from dtess.inputs.errors import InputError, Problem, raise_if_any, refusal
from dtess.inputs.numbers import parse_number
from dtess.inputs.words import count, listing, quoted
from dtess.simulator.ac.orders import band_pu
from dtess.simulator.state import TOLERANCE_MW, State
from dtess.study.definition import Study
from dtess.study.reliability import HOURS_PER_YEAR
from dtess.sweeps.load_profiles import HIGHEST_LEVEL, named_profile

_MANY_LEVELS = 100
_DECIMAL_COMMA = re.compile(r"(?<![\d.])\d,\d+(?![\d.%])")
_SHORTEST_YEAR_H, _LONGEST_YEAR_H = 52 * 7 * 24, 366 * 24


@dataclass(frozen=True)
class Level:
    scale: float
    """Multiplies the study's load."""
    share: float
    """Of the time."""

    def __str__(self) -> str:
        return f"{self.scale * 100:.6g}%"


def levels_of_a_year(
    study: Study,
    scales: Iterable[float] | str | None,
    profile: str | Path | None,
    step: float | None,
    warnings: list[str],
) -> tuple[tuple[Level, ...], float]:
    """The distinct levels from low to high, or none if the study's own load is meant.

    With the year's hours: those of a profile that lasts 52 weeks to 366 days, or else 8,760.
    """
    if scales is not None and profile is not None:
        raise refusal("--load-levels, --load-profile", "give one of them, not both")
    if step is not None and profile is None:
        raise refusal("--load-step", "this rounds the levels of a profile; give --load-profile")
    if step is not None and not isinstance(step, Real):
        raise refusal("--load-step", f"{quoted(step)} is not a number; 0.05 gives steps of 5%")
    if step is not None and not 0 < step <= 1:
        raise refusal("--load-step", f"{quoted(step)} is out of range; 0.05 gives steps of 5%")
    if not isinstance(profile, str | PathLike | None):
        raise refusal("--load-profile", "give the path of a table, or a bundled name")
    if profile is not None:
        own_mw = float(np.maximum(study.grid.demand_mw, 0).sum()) * study.file.conditions.load_scale
        periods = named_profile(profile, own_mw, warnings)
    elif scales is not None:
        periods = [(scale, 1.0) for scale in _listed(scales, warnings)]
    else:
        return (), float(HOURS_PER_YEAR)
    hours: dict[float, float] = defaultdict(float)
    for scale, duration_h in periods:
        hours[round(max(round(scale / step), 1) * step if step else scale, 12)] += duration_h
    total_h = math.fsum(hours.values())
    levels = tuple(Level(scale, hours[scale] / total_h) for scale in sorted(hours))
    if profile is not None:
        warnings.extend(_of_a_profile(max(periods)[0], levels[-1], total_h))
    is_a_year = profile is not None and _SHORTEST_YEAR_H <= round(total_h) <= _LONGEST_YEAR_H
    return levels, total_h if is_a_year else float(HOURS_PER_YEAR)


def _of_a_profile(peak: float, highest: Level, total_h: float) -> Iterator[str]:
    if highest.scale < peak - 1e-9:
        yield (
            f"--load-step rounds the highest load down from {Level(peak, 0.0)} to {highest}. "
            "Whatever happens only above that is missed."
        )
    years = max(round(total_h / HOURS_PER_YEAR), 1)
    is_whole = years * _SHORTEST_YEAR_H <= round(total_h) <= years * _LONGEST_YEAR_H
    if total_h > HOURS_PER_YEAR and not is_whole:
        yield (
            f"The profile lasts {total_h:,.0f} hours, and each row counts by its share of those. "
            "A duration curve must give each row's own hours, not their running total."
        )


def rounding_advice(levels: Sequence[Level]) -> list[str]:
    """For the levels of a profile that was not rounded."""
    if len(levels) <= _MANY_LEVELS:
        return []
    return [
        f"The profile has {len(levels):,} different levels, and each outage is computed at "
        "each. --load-step 0.02 would round them to steps of 2%."
    ]


def _listed(scales: Iterable[float] | str, warnings: list[str]) -> list[float]:
    """Numbers, or text such as '0.8,1,1.1' or '80%, 110%'."""
    if isinstance(scales, Mapping):
        what = "listed levels have equal shares of time; a --load-profile gives each its hours"
        raise refusal("--load-levels", what)
    if isinstance(scales, str):
        if both := _DECIMAL_COMMA.search(scales):
            warnings.append(
                f"--load-levels reads {quoted(both[0])} as two levels. A decimal takes a point."
            )
        scales = scales.replace(" %", "%").replace(",", " ").replace(";", " ").split()  # type: ignore[assignment]
    found, problems = [], []
    for given in scales if isinstance(scales, Iterable) else [scales]:
        text = str(given)
        try:
            scale = parse_number(text.removesuffix("%"), ".") / (100 if text.endswith("%") else 1)
        except ValueError:
            scale = math.nan
        if not 0 < scale <= HIGHEST_LEVEL:
            what = f"{quoted(given)} is not a level above 0 and up to {HIGHEST_LEVEL:g}"
            problems.append(Problem("--load-levels", f"{what}; write 0.8,1.1 or 80%,110%"))
        found.append(scale)
    raise_if_any(problems)
    if not found:
        raise refusal("--load-levels", "the list is empty; write 0.8,1.1 or 80%,110%")
    return found


def at_level(study: Study, level: Level) -> Study:
    """The study with another load. Ratings that were derived from its own flows stay."""
    conditions, grid = study.file.conditions, study.grid
    changes: dict[str, object] = {"load_scale": conditions.load_scale * level.scale}
    if conditions.derive_ratings:
        names = ("continuous_mw", "lte_mw", "ste_mw")
        ratings = {name: np.nan_to_num(getattr(study.base, name), posinf=0.0) for name in names}
        grid = replace(grid, branches=replace(grid.branches, **ratings))
        changes |= {"derive_ratings": None, "rating_scale": 1.0}
    file = study.file.model_copy(update={"conditions": conditions.model_copy(update=changes)})
    return replace(study, name=f"{study.name} at {level} load", grid=grid, file=file)


def base_at_level(study: Study, level: Level) -> State:
    try:
        return at_level(study, level).base
    except InputError as error:
        if study.file.rules.flow == "dc":
            raise
        what = f"no outage can be followed at {level} load; leave that level out"
        raise InputError(*error.problems, Problem("--load-levels, --load-profile", what)) from None


def level_warnings(study: Study, levels: Sequence[Level], bases: Iterable[State]) -> list[str]:
    """Where the base case is in trouble before any outage."""
    troubled: dict[str, list[Level]] = {"is already overloaded": [], "already loses load": []}
    troubled["has buses outside their band, which act only if they get worse"] = []
    band = band_pu(study.grid, study.file.rules)
    for level, base in zip(levels, bases, strict=True):
        outside = base.ac and not np.array_equal((base.ac.low_pu, base.ac.high_pu), band)
        signs = (base.above_rating.any(), base.losses.total > TOLERANCE_MW, outside)
        for found, sign in zip(troubled.values(), signs, strict=True):
            found += [level] * bool(sign)
    return [
        f"At {len(found):,} of {count(len(levels), 'load level')} ({listing(found, 5)}) the base "
        f"case {what}. Every result there includes that."
        for what, found in troubled.items()
        if found
    ]
