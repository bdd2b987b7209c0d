"""Fitting a Weibull distribution to the times at which units failed or were last seen working."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, model_validator

from dtess.equipment.reading import TimeUnit, from_table, inline_faults, read_columns
from dtess.inputs.bundled import bundled
from dtess.inputs.errors import refusal
from dtess.inputs.schema import AnyCase, Number, Section, raise_all, validate
from dtess.inputs.tables import Column
from dtess.inputs.tables.cells import scale as word_scale
from dtess.inputs.tables.measures import ANY_TIME
from dtess.inputs.words import count
from dtess.outputs.result import Worked, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

Floats = NDArray[np.float64]

LEAST_SHAPE, MOST_SHAPE = 0.1, 100.0
_FEW_FAILURES = 5
_EXAMPLE = "secondary-system"
TIME = Column(
    "time",
    required=True,
    aliases="age life lifetime time_in_service service_time operating_time time_to_failure hours "
    "days months years operating_hours service_hours service_years 时间 运行时间 工作时间 "
    "服役时间 投运时长 运行时长 失效时间 故障时间 寿命 役龄 运行年限 运行年数 运行天数 运行小时数",
    unit=ANY_TIME,
)
FAILED = Column(
    "failed",
    "flag",
    required=True,
    aliases="failure has_failed 是否失效 是否故障 是否损坏 失效 故障 失效标志 故障标志 失效标记",
    opposites="censored suspended survived 是否删失 是否截尾 删失 截尾",
    vague="status event 状态 运行状态 失效状态",
    words=(
        word_scale(
            "working running survived censored suspended suspension ok 正常 完好 运行 运行中 在运 "
            "未失效 未故障 删失 截尾 中止",
            "failed failure 失效 故障 损坏 已失效",
        ),
    ),
)
COLUMNS = (TIME, FAILED)

FitMethod = Annotated[
    Literal["rank-regression", "maximum-likelihood"],
    BeforeValidator(lambda given: "maximum-likelihood" if given == "mle" else given),
    AnyCase,
]


def time_faults(columns: Mapping[str, Sequence[Any]]) -> Iterator[tuple[int, str, str]]:
    """A unit may be seen working at age 0, but cannot fail then."""
    for row, time in enumerate(columns["time"]):
        if not 1e-12 <= time <= 1e12 and (time or columns["failed"][row]):
            yield row, "time", f"{time:g} is not a time in service; write one above 0, up to 1e12"


@dataclass(frozen=True)
class RankedFailure:
    time: float
    mean_rank: float
    observed_probability: float
    fitted_probability: float


@dataclass(frozen=True)
class LifetimeFit(Worked):
    """Times are in the unit of the table's `time` column."""

    method: str
    shape: float
    scale: float
    mean_life: float
    b10_life: float
    """The time by which a tenth of the units have failed."""
    units: int
    r_squared: float
    """How straight the failures lie on Weibull paper."""
    failures: tuple[RankedFailure, ...]

    def _headline(self) -> str:
        return f"Weibull shape {self.shape:.6g}, scale {self.scale:.6g}"

    def _rows(self) -> list[dict[str, Any]]:
        return [plain(failure) for failure in self.failures]

    def _shown_rows(self) -> list[dict[str, Any]]:
        return self._rows() if len(self.failures) <= 30 else []

    def _draw(self, figure: "Figure") -> None:
        from dtess.outputs.canvas import BLUE, RED, curve_axes

        axes = curve_axes(figure, self.title, "Time, in the table's unit", "Share failed")
        times = np.array([failure.time for failure in self.failures])
        shares = np.array([failure.observed_probability for failure in self.failures])
        ends = np.array([times[0] / 1.3, times[-1] * 1.3])
        axes.semilogx(times, _on_paper(shares), "o", color=BLUE, label="Failures")
        axes.plot(ends, self.shape * np.log(ends / self.scale), color=RED, label=self._headline())
        limits = axes.get_ylim()
        ticks = np.array([0.001, 0.01, 0.1, 1, 2, 5, 10, 20, 40, 63.2, 90, 99, 99.99])
        axes.set_yticks(_on_paper(ticks / 100), [f"{tick:g}%" for tick in ticks])
        axes.set_ylim(limits)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("{x:g}" if ends[1] < 12 * ends[0] else "")
        axes.legend(loc="upper left")


def _on_paper(share: Floats) -> Floats:
    """The height on Weibull paper (Yang and Zhu 2022, equation 10)."""
    return np.log(-np.log1p(-share))


def _mean_ranks(failed: NDArray[np.bool_]) -> Floats:
    """Of the failures among units in order of time (Yang and Zhu 2022, equation 14)."""
    ranks, size = [0.0], len(failed)
    for position in np.flatnonzero(failed).tolist():
        ranks.append(ranks[-1] + (size + 1 - ranks[-1]) / (size - position + 1))
    return np.array(ranks[1:])


def _most_likely(logs: Floats, failed: NDArray[np.bool_]) -> tuple[float, float]:
    """The shape and the logarithm of the scale, from the likelihood with the scale solved out."""
    from scipy.optimize import brentq

    behind = logs - logs.max()

    def slope(shape: float) -> float:
        weights = np.exp(shape * behind)
        return float(1 / shape + behind[failed].mean() - weights @ behind / weights.sum())

    shape = brentq(slope, 1e-3, 1e4, xtol=1e-13) if slope(1e4) < 0 else 1e4
    return shape, logs.max() + math.log(np.exp(shape * behind).sum() / failed.sum()) / shape


class Records(Section):
    """One item per unit: when it failed, or for how long it is known to have worked."""

    time: tuple[Number, ...]
    failed: tuple[bool, ...]
    time_unit: TimeUnit | None = None

    @model_validator(mode="after")
    def _can_be_fitted(self) -> Self:
        raise_all(inline_faults(dict(self), time_faults))
        times = {f"{time:.12g}" for time in compress(self.time, self.failed)}
        if len(times) < 2:
            raise ValueError(
                f"too few failures: {sum(self.failed):,} among {count(len(self.time), 'unit')}; "
                "a Weibull fit needs at least 2, at different times, marked 1 under 'failed'"
            )
        return self

    def fit(self, method: str) -> LifetimeFit:
        """Raises ValueError if the shape is beyond belief."""
        # At equal times a failure comes before a survivor, which outlived it.
        order = np.lexsort((np.logical_not(self.failed), np.array(self.time)))
        times, failed = np.array(self.time)[order], np.array(self.failed)[order]
        times, failed, unused = times[times > 0], failed[times > 0], int((times == 0).sum())
        ranks, logs = _mean_ranks(failed), np.log(times[failed])
        shares = (ranks - 0.3) / (len(times) + 0.4)
        heights = _on_paper(shares)
        if method == "rank-regression":
            shape = float(np.cov(logs, heights)[0, 1] / logs.var(ddof=1))
            log_scale = float(logs.mean() - heights.mean() / shape)
        else:
            shape, log_scale = _most_likely(np.log(times), failed)
        if not LEAST_SHAPE <= shape <= MOST_SHAPE:
            raise ValueError(
                f"the fit gives the shape {shape:.3g}, outside {LEAST_SHAPE} to {MOST_SHAPE:g}; "
                "check that 'time' is the time in service, not a calendar year, in one unit"
            )
        scale, straightness = math.exp(log_scale), float(np.corrcoef(logs, heights)[0, 1] ** 2)
        fitted = -np.expm1(-((times[failed] / scale) ** shape))
        points = np.column_stack((times[failed], ranks, shares, fitted)).tolist()
        mean, b10 = scale * math.gamma(1 + 1 / shape), scale * (-math.log(0.9)) ** (1 / shape)
        few = f"The fit rests on only {len(ranks)} failures, so its shape is very uncertain."
        new = f"Left out: {count(unused, 'unit')} with no time in service."
        return LifetimeFit(
            title=f"Weibull fit by {method.replace('-', ' ')}",
            working=(
                f"{count(len(times), 'unit')}, of which {len(ranks):,} failed. "
                f"R squared on Weibull paper: {straightness:.4f}",
                f"Mean life {mean:.5g}; a tenth fail by {b10:.5g}. Times are in the table's unit.",
                "A shape above 1 means wear, and one below 1 early failures.",
            ),
            warnings=(few,) * (len(ranks) < _FEW_FAILURES) + (new,) * bool(unused),
            method=method,
            shape=shape,
            scale=scale,
            mean_life=mean,
            b10_life=b10,
            units=len(times),
            r_squared=straightness,
            failures=tuple(RankedFailure(*point) for point in points),
        )


RecordsFile = Annotated[Records, from_table(COLUMNS, time_faults)]


class _Choice(Section):
    method: FitMethod


def fit_lifetimes(
    source: "str | Path | Mapping[str, Any] | DataFrame", *, method: str = "rank-regression"
) -> LifetimeFit:
    """Fit the columns `time` and `failed` of a CSV file, a workbook, a dictionary or a data frame.

    `method` is "rank-regression" or "maximum-likelihood".
    """
    method = validate(_Choice, {"method": method}, "the fit").method
    warnings: list[str] = []
    if isinstance(source, str | Path):
        path = bundled("equipment")[_EXAMPLE].with_suffix(".csv") if source == _EXAMPLE else source
        where, columns = str(source), read_columns(Path(path), COLUMNS, time_faults, warnings)
    else:
        names = [column.name for column in COLUMNS if column.name in source]
        where, columns = "the input", {name: np.asarray(source[name]).tolist() for name in names}
    records = validate(Records, columns, where)
    try:
        fit = records.fit(method)
    except ValueError as error:
        raise refusal(where, str(error)) from None
    return replace(fit, warnings=(*warnings, *fit.warnings))
