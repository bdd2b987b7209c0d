"""`calibrate`: an operator profile from a person's exercises, or from timed responses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

import numpy as np

from dtess.dispatcher.idac.parameters import Parameters
from dtess.hra.echra import ResponseCurve
from dtess.inputs.durations import format_duration
from dtess.inputs.errors import Problem, raise_if_any, refusal
from dtess.inputs.tables import Column, read_sheet
from dtess.inputs.words import count, printable
from dtess.outputs.files import check_writable, write_file
from dtess.outputs.result import Worked
from dtess.records.store import DEFAULT_STORE
from dtess.review.estimation import Estimate, Posterior, fit_curve, fit_rate
from dtess.review.lookup import results_of
from dtess.training.debrief import ExerciseResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = (Column("time_s", required=True), Column("responded", "flag"))
_A_MOMENT_S = 2.0
_MOST_ROWS = 20_000


@dataclass(frozen=True)
class Calibration(Worked):
    responses: int
    censored: int
    behavior: Any
    median_time_s: Estimate
    missed_alarm: Estimate | None
    """Per emergency, as are the next two. None for times from a table."""
    decision_error: Estimate | None
    action_error: Estimate | None
    times: tuple[tuple[float, bool], ...] = field(repr=False)
    _posteriors: dict[str, Posterior] = field(repr=False, compare=False)
    _orders_per_plan: float = field(repr=False)

    def profile(self) -> dict[str, Any]:
        """The keys of an operator profile, which `run` and `sweep` take as they are."""
        return self._profile_at(dict.fromkeys(self._posteriors, 0.5))

    def save(self, path: str | Path) -> None:
        check_writable(Path(path), (".toml",))
        write_file(Path(path), self._toml())

    def _toml(self) -> bytes:
        import tomli_w

        remarks = "".join(f"# {printable(line)}\n" for line in (self.title, self._headline()))
        return (remarks + tomli_w.dumps(self.profile())).encode()

    def _draws(self, number: int) -> list[dict[str, Any]]:
        """Profiles that cover the posteriors evenly."""
        random = np.random.default_rng(0)
        shares = {name: (random.permutation(number) + 0.5) / number for name in self._posteriors}
        return [self._profile_at({name: shares[name][k] for name in shares}) for k in range(number)]

    def _profile_at(self, shares: dict[str, float]) -> dict[str, Any]:
        values = {name: self._posteriors[name].at(share) for name, share in shares.items()}
        time = f"{values['time']:.1f}s"
        if "missed_alarm" not in values:
            return {"model": "echra", "behavior": self.behavior, "nominal_time": time}
        # A scorecard cannot tell the two kinds of each error apart, so they keep CREAM's ratio.
        usual = Parameters()
        per_order = 1 - math.pow(1 - values["action_error"], 1 / self._orders_per_plan)
        rates = {"missed_alarm": values["missed_alarm"]}
        for total, kinds in (
            (values["decision_error"], ("misdiagnosis", "inadequate_plan")),
            (per_order, ("wrong_object", "missed_order")),
        ):
            whole = sum(getattr(usual, kind) for kind in kinds)
            rates |= {kind: total * getattr(usual, kind) / whole for kind in kinds}
        parameters = {
            "dynamic_factors": False,
            "optimize_behavior": self.behavior,
            "optimize_time": time,
        }
        parameters |= {kind: float(f"{rate:.3g}") for kind, rate in rates.items()}
        return {"model": "idac", "rules": [{"use": "optimize"}], "parameters": parameters}

    def _headline(self) -> str:
        value, low, high = map(format_duration, vars(self.median_time_s).values())
        return f"Median response time: {value} (90% interval {low} to {high})"

    def _rows(self) -> list[dict[str, Any]]:
        names = ("median_time_s", "missed_alarm", "decision_error", "action_error")
        return [{"quantity": n, **vars(found)} for n in names if (found := getattr(self, n))]

    def _draw(self, figure: "Figure") -> None:
        from dtess.outputs.canvas import BLUE, RED, curve_axes

        axes = curve_axes(figure, self.title, "Time in minutes", "Chance of no response yet")
        seconds = np.linspace(
            0, 1.1 * max(2.5 * self.median_time_s.high, *(t for t, _ in self.times), 0), 300
        )
        value, low, high = (
            [ResponseCurve(self.behavior, median_s).failure_probability(t) for t in seconds]
            for median_s in vars(self.median_time_s).values()
        )
        axes.fill_between(
            seconds / 60, low, high, color=BLUE, alpha=0.2, lw=0, label="90% interval"
        )
        axes.plot(seconds / 60, value, color=BLUE, label="fitted curve")
        for came, marker, color, label in (
            (True, "|", BLUE, "responses"),
            (False, ">", RED, "ran out"),
        ):
            if minutes := [t / 60 for t, responded in self.times if responded == came]:
                axes.plot(minutes, [0] * len(minutes), marker, color=color, ms=9, label=label)
        axes.legend()


def calibrate(source: str | Path, *, store: str | Path = DEFAULT_STORE) -> Calibration:
    """Fit to a person's finished exercises, or to a CSV file of response times."""
    if isinstance(source, Path) or source.lower().endswith((".csv", ".txt")):
        return _from_table(Path(source))
    return from_results(source, results_of(Path(store), source))


def from_results(person: str, results: Sequence[ExerciseResult]) -> Calibration:
    """Only emergencies that were met unaided, for the first time and with an alarm count."""
    episodes = [
        episode
        for result in results
        for episode in result.episodes
        if episode.audible
        and not (result.scorecard.retries or episode.paused_s > _A_MOMENT_S or episode.hinted)
    ]
    noticed = [episode for episode in episodes if episode.notice_s is not None]
    acted = [episode for episode in episodes if episode.act_s is not None]
    missed = sum(e.notice_s is None and e.outcome == "tripped" for e in episodes)
    errors = [episode.first_error for episode in acted]
    rates = {
        "missed_alarm": fit_rate(missed, missed + len(noticed)),
        "decision_error": fit_rate(errors.count("decision"), len(errors) - errors.count("action")),
        "action_error": fit_rate(errors.count("action"), len(errors)),
    }
    times = [
        ((e.end_s - e.start_s if e.act_s is None else e.act_s) * e.real_share, e.act_s is not None)
        for e in noticed
    ]
    warnings = []
    if left_out := sum(len(result.episodes) for result in results) - len(episodes):
        warnings.append(f"Left out: {left_out} with a pause, a hint, a retry or no alarm.")
    orders = max(fmean(episode.best_orders for episode in acted), 1.0) if acted else 10.0
    return _fitted(
        f"{person}, from {count(len(results), 'exercise')}", times, rates, orders, warnings
    )


def _from_table(path: Path) -> Calibration:
    warnings: list[str] = []
    sheet = read_sheet(path, _COLUMNS, warnings)
    if not 1 <= len(sheet.lines) <= _MOST_ROWS:
        raise refusal(path, f"the table has {len(sheet.lines):,} rows, not 1 to {_MOST_ROWS:,}")
    seconds = sheet.columns["time_s"]
    came = sheet.columns.get("responded", [True] * len(seconds))
    raise_if_any(
        [
            Problem(f"{path}, line {line}", "it needs a time_s above 0, and 1 or 0 for responded")
            for line, time_s, responded in zip(sheet.lines, seconds, came, strict=True)
            if not 0 < time_s < 1e7 or responded is None
        ]
    )
    return _fitted(path.name, list(zip(seconds, came, strict=True)), {}, 1.0, warnings)


def _fitted(
    source: str,
    times: Sequence[tuple[float, bool]],
    rates: dict[str, Posterior],
    orders: float,
    warnings: list[str],
) -> Calibration:
    behavior, median = fit_curve(times)
    responses = sum(came for _, came in times)
    if responses < 5:
        warnings.append(
            f"With {count(responses, 'response')}, the estimate owes much to the prior."
        )
    estimates = {name: posterior.estimate() for name, posterior in rates.items()}
    return Calibration(
        title=f"Calibration: {source}",
        working=(
            f"{count(responses, 'response')}, and {len(times) - responses} that ran out of time.",
            f"The {behavior}-based curve fits best. Low and high bound a 90% interval.",
        ),
        warnings=tuple(warnings),
        responses=responses,
        censored=len(times) - responses,
        behavior=behavior,
        median_time_s=median.estimate(),
        missed_alarm=estimates.get("missed_alarm"),
        decision_error=estimates.get("decision_error"),
        action_error=estimates.get("action_error"),
        times=tuple(times),
        _posteriors={"time": median, **rates},
        _orders_per_plan=orders,
    )
