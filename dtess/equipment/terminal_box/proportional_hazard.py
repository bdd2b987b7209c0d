"""The Weibull proportional hazard model and its fit (Wang, Dai et al. 2021, section 1.2)."""

import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from dtess.equipment.lifetime import Shape
from dtess.equipment.lifetime_fit import FAILED, LEAST_SHAPE, MOST_SHAPE, TIME, time_faults
from dtess.equipment.reading import PositiveSpan, TimeUnit, from_table, inline_faults, unit_s
from dtess.inputs.schema import AnyCase, Number, Section, Whole, level, raise_all
from dtess.inputs.tables import Column
from dtess.inputs.tables.cells import scale as word_scale
from dtess.inputs.words import count, listing, quoted

STATES = word_scale(
    "good 良好",
    "attention attentive 注意",
    "severe serious 严重",
    "extremely-bad 恶劣 极差",
    first=1,
)
_OTHER_SCALES = (
    word_scale("normal 正常", "attention 注意", "abnormal 异常", "severe serious 严重", first=1),
    STATES | word_scale("normal 正常", first=1),
)
"""In the first, which China's utilities use, 'severe' is the worst state and not the third."""
State = Annotated[Whole, Field(ge=1, le=4), BeforeValidator(partial(level, STATES))]

_LEAST_FAILURES, _FEW_FAILURES = 3, 15
_MOST_COEFFICIENT = 20
COLUMNS = (
    Column(
        "unit",
        "text",
        required=True,
        aliases="name id unit_id unit_name equipment device box 设备 设备编号 设备名称 设备号 "
        "编号 名称 端子箱 端子箱编号 装置 样本编号",
    ),
    replace(TIME, aliases=f"{TIME.aliases} inspection_time 检查时间 巡检时间 检测时间"),
    Column(
        "state",
        "whole",
        required=True,
        aliases="condition 状态 设备状态 运行状态 健康状态 状态等级 状态值 状态量 评价结果",
        words=(STATES, *_OTHER_SCALES),
    ),
    replace(FAILED, vague="status event"),
)


@dataclass(frozen=True)
class Hazard:
    """Equation 5, with one state variable."""

    shape: float
    scale_s: float
    state_coefficient: float
    working: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def _accumulated(self, age_s: float, state: int) -> float:
        exponent = self.shape * math.log(age_s / self.scale_s) + self.state_coefficient * state
        return math.exp(min(exponent, 600))

    def rate_per_s(self, age_s: float, state: int) -> float:
        return self.shape / age_s * self._accumulated(age_s, state)

    def probability(self, age_s: float, exposure_s: float, state: int) -> float:
        """That a unit which works at this age fails within the exposure."""
        share = -math.expm1(-self.shape * math.log1p(exposure_s / age_s))
        return -math.expm1(-self._accumulated(age_s + exposure_s, state) * share)


def _same(name: str) -> str:
    """'Box 1' and 'box  1' are one unit."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def _spellings(names: Sequence[str]) -> Iterator[str]:
    """Warnings about names that were taken for one unit, or may be meant as one."""
    alike: dict[str, list[str]] = {}
    for name in dict.fromkeys(names):
        alike.setdefault(re.sub(r"(?<!\d)[\W_]+|[\W_]+(?!\d)", "", _same(name)), []).append(name)
    groups = [group for group in alike.values() if len(group) > 1]
    for joined, verdict in ((True, "one unit"), (False, "different units")):
        own = [it for it in groups if (len({*map(_same, it)}) == 1) == joined]
        if own:
            shown = listing((" and ".join(map(quoted, group)) for group in own), 3)
            yield f"In the inspections, these are taken as {verdict}: {shown}."


def _faults(columns: Mapping[str, Sequence[Any]]) -> Iterator[tuple[int, str, str]]:
    yield from time_faults(columns)
    units, times, states, failed = (columns[column.name] for column in COLUMNS)
    latest: dict[str, int] = {}
    for row in sorted(range(len(times)), key=times.__getitem__):
        unit, before = units[row], latest.get(_same(units[row]))
        latest[_same(unit)] = row
        if not 1 <= states[row] <= 4:
            yield row, "state", f"{states[row]} is not a state; write 1 (good) to 4 (extremely bad)"
        if not unit:
            yield row, "unit", "this cell needs a value"
        elif before is not None and times[before] == times[row]:
            yield row, "time", f"unit {quoted(unit)} has two rows at {times[row]:g}; keep one"
        elif before is not None and failed[before]:
            what = f"unit {quoted(unit)} failed at {times[before]:g} already"
            yield row, "time", f"{what}; give its replacement a new name and count from 0"


class Inspections(Section):
    """One item per inspection or failure, in any order. `time` is the unit's age."""

    unit: tuple[str, ...]
    time: tuple[Number, ...]
    state: tuple[Annotated[Whole, BeforeValidator(partial(level, STATES))], ...]
    failed: tuple[bool, ...]
    time_unit: TimeUnit | None = None

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        raise_all(inline_faults(dict(self), _faults))
        if sum(self.failed) < _LEAST_FAILURES:
            raise ValueError(
                f"too few failures: {sum(self.failed)}; fitting three parameters needs at least "
                f"{_LEAST_FAILURES}, marked 1 under 'failed'"
            )
        return self

    def fit(self, unit_s: float, state_holds: str) -> Hazard:
        """Maximize equation 7, with survivors, and with each interval integrated exactly."""
        from scipy.optimize import minimize

        columns = [*map(_same, self.unit)], self.time, self.state, self.failed
        order = np.lexsort((self.time, columns[0]))
        units, ends, states, failed = (np.array(cells)[order] for cells in columns)
        oldest, follows = ends.max(), np.append(False, units[1:] == units[:-1])
        ends = ends / oldest
        starts = np.where(follows, np.roll(ends, 1), 0.0)
        if state_holds == "until-next":
            states = np.where(follows, np.roll(states, 1), states)
        # An inspection at age 0 ends no interval.
        starts, ends, states, failed = (it[ends > 0] for it in (starts, ends, states, failed))
        if states[failed].mean() in (states.min(), states.max()):
            raise ValueError(
                f"every failure is in state {states[failed][0]}, so the effect of the state "
                "cannot be fitted; add histories with failures in other states"
            )
        failures = int(failed.sum())
        mean_log, mean_state = np.log(ends[failed]).mean(), states[failed].mean()

        def exposure(shape: float, coefficient: float) -> float:
            return float(np.exp(coefficient * states) @ (ends**shape - starts**shape))

        def cost(point: Sequence[float]) -> float:
            """Minus the log-likelihood per failure, with the scale solved out."""
            shape, coefficient = math.exp(point[0]), point[1]
            gain = point[0] + shape * mean_log + coefficient * mean_state
            return float(math.log(exposure(shape, coefficient)) - gain)

        bounds = np.array(
            [np.log([LEAST_SHAPE, MOST_SHAPE]), [-_MOST_COEFFICIENT, _MOST_COEFFICIENT]]
        )
        options = {"xatol": 1e-9, "fatol": 1e-13, "maxfev": 1500}
        found = minimize(cost, [1.0, 1.0], method="Nelder-Mead", bounds=bounds, options=options)
        if not found.success or np.isclose(found.x[:, None], bounds, atol=1e-3).any():
            raise ValueError(
                "these histories do not settle the effects of age and state; add failures at "
                "other ages and in other states, or give shape, scale and state_coefficient"
            )
        shape, coefficient = math.exp(found.x[0]), float(found.x[1])
        scale = oldest * math.pow(exposure(shape, coefficient) / failures, 1 / shape)
        basis = f"{count(len(set(units)), 'unit')} with {failures:,} failures"
        few = f"The hazard rests on only {failures} failures, so it is very uncertain."
        return Hazard(
            *(shape, float(scale * unit_s), coefficient),
            working=(f"The hazard is fitted by maximum likelihood to {basis}.",),
            warnings=(*_spellings(self.unit), *[few] * (failures < _FEW_FAILURES)),
        )


class HazardKeys(Section):
    shape: Shape | None = None
    scale: PositiveSpan | None = None
    state_coefficient: (
        Annotated[Number, Field(ge=-_MOST_COEFFICIENT, le=_MOST_COEFFICIENT)] | None
    ) = None
    inspections: Annotated[Inspections, from_table(COLUMNS, _faults)] | None = None
    time_unit: TimeUnit | None = None
    state_holds: Annotated[Literal["since-last", "until-next"], AnyCase] = "since-last"

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        self.hazard()
        return self

    def hazard(self) -> Hazard:
        given = [key for key in (self.shape, self.scale, self.state_coefficient) if key is not None]
        if self.inspections and not given:
            seconds = unit_s(self.time_unit, self.inspections.time_unit)
            return self.inspections.fit(seconds, self.state_holds)
        if self.inspections or len(given) < 3:
            raise ValueError(
                "give either shape, scale and state_coefficient, or inspections to fit them to"
            )
        return Hazard(given[0], given[1], given[2])
