"""`calibrate`: an operator profile from a person's exercises, or from timed responses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dtess.dispatcher.idac.parameters import Basis, Parameters
from dtess.hra import response_times
from dtess.hra.curves import Curve, LognormalCurve
from dtess.hra.echra import ResponseCurve
from dtess.inputs.durations import format_duration
from dtess.inputs.errors import Problem, raise_if_any, refusal
from dtess.inputs.tables import names_a_table, read_sheet
from dtess.inputs.words import count, printable
from dtess.outputs.files import check_writable, write_file
from dtess.outputs.result import Worked
from dtess.records.store import DEFAULT_STORE
from dtess.review.lookup import attempts_of, results_of
from dtess.review.people.estimation import (
    Estimate,
    Posterior,
    TimeFit,
    Times,
    fit_chains,
    fit_rate,
    fit_size,
    fit_times,
)
from dtess.review.people.observations import observe
from dtess.training.debrief import ExerciseResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 20_000
_SURE = 0.9
"""A habit that is this likely is taken as known."""
ENOUGH = 10
"""Emergencies, for a person to be compared with anyone."""


@dataclass(frozen=True)
class Calibration(Worked):
    responses: int
    censored: int
    behavior: Any
    median_time_s: Estimate
    spread: Estimate
    """The standard deviation of the time's logarithm."""
    curve: str
    """'lognormal', or 'echra' if that of `behavior` fits better."""
    missed_alarm: Estimate | None = None
    """The share of emergencies with no response at all. None for a table, as are those below."""
    decision_error: Estimate | None = None
    """Per emergency: a first move that falls short, or shedding beyond need."""
    action_error: Estimate | None = None
    """Per emergency: a first move that does harm, or wrong switching."""
    over_shedding: Estimate | None = None
    over_shedding_size: Estimate | None = None
    """None if it was never seen."""
    over_shedding_basis: str | None = None
    wrong_switching: Estimate | None = None
    missing: str = ""
    """What is lacking for a judgment of the person, if anything."""
    times: tuple[tuple[float, bool], ...] = field(default=(), repr=False)
    _posteriors: dict[str, Posterior] = field(default_factory=dict, repr=False, compare=False)
    _habits: dict[str, Any] = field(default_factory=dict, repr=False)
    """Parameters that are fitted without an interval."""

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
        at = {name: self._posteriors[name].at(share) for name, share in shares.items()}
        time, lognormal = f"{at['time']:.1f}s", self.curve == "lognormal"
        if self.missed_alarm is None:
            keys = {"model": "echra", "behavior": self.behavior, "nominal_time": time}
            return keys | ({"spread": round(at["spread"], 3)} if lognormal else {})
        # IDAC tries its errors in turn, each given none before it.
        short = (1 - at["switching"]) * at["short"]
        harming = (1 - at["switching"]) * (1 - at["short"]) * at["harming"]
        figures = {
            **({"time_spread": at["spread"]} if lognormal else {}),
            "missed_alarm": at["silence"],
            "misdiagnosis": 0.0,
            "inadequate_plan": short,
            "wrong_object": harming / (1 - short),
            "missed_order": 0.0,
            "wrong_switching": at["switching"] / (1 - short - harming),
            "over_shedding": at["over_shedding"],
            "over_shedding_size": at["size"],
            "correction_share": min(max(at["correction"] / at["time"], 0.01), 1000.0),
        }
        parameters = {"dynamic_factors": False, "optimize_behavior": self.behavior}
        parameters |= {"optimize_time": time, "scan_interval": "2h", "orders_per_plan": 1}
        parameters |= {key: float(f"{value:.3g}") for key, value in figures.items()} | self._habits
        return {"model": "idac", "rules": [{"use": "optimize"}], "parameters": parameters}

    def _curve(self, median_s: float) -> Curve:
        if self.curve == "lognormal":
            return LognormalCurve(median_s, self.spread.value)
        return ResponseCurve(self.behavior, median_s)

    def _headline(self) -> str:
        value, low, high = map(format_duration, vars(self.median_time_s).values())
        return f"Median response time: {value} (90% interval {low} to {high})"

    def _rows(self) -> list[dict[str, Any]]:
        names: tuple[str, ...] = (
            "median_time_s",
            "spread",
            "missed_alarm",
            "decision_error",
            "action_error",
        )
        names += ("over_shedding", "over_shedding_size", "wrong_switching")
        return [{"quantity": n, **vars(found)} for n in names if (found := getattr(self, n))]

    def _draw(self, figure: "Figure") -> None:
        from dtess.outputs.canvas import BLUE, RED, curve_axes

        axes = curve_axes(figure, self.title, "Time in minutes", "Chance of no response yet")
        seconds = np.linspace(
            0, 1.1 * max(2.5 * self.median_time_s.high, *(t for t, _ in self.times), 0), 300
        )
        value, low, high = (
            [self._curve(median_s).failure_probability(t) for t in seconds]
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
    """Fit to a person's finished exercises, or to a table of response times."""
    if isinstance(source, Path) or names_a_table(source):
        return _from_table(Path(source))
    return from_results(Path(store), source, results_of(Path(store), source))


def from_results(
    store: Path, person: str, results: Sequence[ExerciseResult], provisional: bool = False
) -> Calibration:
    """Someone who has played only in crews is refused, unless a `provisional` fit will do."""
    attempts, only_in_crews = attempts_of(store, person), ""
    if not results and any(attempt.crew for attempt in attempts):
        only_in_crews = (
            f"There is no calibration, since {person} has played only in crews, whose times and "
            "errors are not one person's. An assessment series alone gives one in about an hour."
        )
        if not provisional:
            raise refusal(store, only_in_crews[0].lower() + only_in_crews[1:-1])
    seen = observe(store, results)
    afresh = fit = fit_chains(seen.chains(through_trips=False))
    goes_on = 0.5
    if any(episode.overtaken_s is not None for episode in seen.episodes):
        through = fit_chains(seen.chains(through_trips=True))
        goes_on = (1 + math.tanh((through.evidence - afresh.evidence) / 2)) / 2
        fit = through if goes_on > 0.5 else afresh
    chains, shedding = seen.chains(through_trips=fit is not afresh), seen.over_shedding()
    times = [(chain[0], came) for chain, came in chains]
    late = sum(came and len(chain) > 1 for chain, came in chains)
    lateness = [f"Of the responses, {late} came only after a trip."] if late else []
    usual_s = Parameters().correction_share * fit.median_s.at(0.5)
    posteriors = {
        "silence": fit.silence,
        "short": fit_rate(*seen.falling_short()),
        "harming": fit_rate(*seen.harming()),
        "switching": fit_rate(*seen.switching()),
        "over_shedding": fit_rate(*shedding.count),
        "size": fit_size(shedding.sizes, shedding.mean_size),
        "correction": fit_times(seen.corrections(), usual_s, silences=False).median_s,
    }
    habits: dict[str, Any] = {
        "over_shedding_basis": shedding.basis,
        "works_through_trips": round(goes_on, 2) if 1 - _SURE < goes_on < _SURE else goes_on > 0.5,
    }
    if (share := seen.relieved_share()) is not None:
        habits["inadequate_share"] = round(share, 2)
    left = [attempt for attempt in attempts if attempt.person and attempt.status == "left"]
    warnings = [*seen.warnings]
    for how, back in (("given up", False), ("taken back", True)):
        if number := sum(attempt.taken_back == back for attempt in left):
            warnings.append(f"Not counted: {count(number, 'attempt')} {how} before the end.")
    missing = only_in_crews or _missing(len(seen.episodes))
    timed = _fitted(f"{person}, from {count(len(results), 'exercise')}", times, fit, warnings)
    size = posteriors["size"].estimate() if shedding.sizes else None
    return replace(
        timed,
        working=(*timed.working, *lateness, *_about_shedding(size, shedding.basis)),
        warnings=(*filter(None, [missing]), *timed.warnings),
        missed_alarm=fit.silence.estimate(),
        decision_error=fit_rate(*seen.decision_errors()).estimate(),
        action_error=fit_rate(*seen.action_errors()).estimate(),
        over_shedding=posteriors["over_shedding"].estimate(),
        over_shedding_size=size,
        over_shedding_basis=shedding.basis if size else None,
        wrong_switching=posteriors["switching"].estimate(),
        missing=missing,
        _posteriors=timed._posteriors | posteriors,
        _habits=habits,
    )


def _missing(emergencies: int) -> str:
    if emergencies >= ENOUGH:
        return ""
    return (
        f"Too little data to judge this person. Usable emergencies: {emergencies} of the {ENOUGH} "
        f"needed. Missing: {ENOUGH - emergencies} more, met with an alarm and without a hint, a "
        "pause or going back. An assessment series gives twelve in about an hour."
    )


def _about_shedding(size: Estimate | None, basis: Basis) -> list[str]:
    units = {
        "mw": "MW",
        "overload": "times the MW above the ratings",
        "hurry": "MW where the ramps need longer than the window",
        "shedding": "times the shedding that is needed",
        "haste": "times what the ramps would still clear after the window",
    }
    return [f"Shedding beyond need comes to {size.value:,.3g} {units[basis]}."] if size else []


def _from_table(path: Path) -> Calibration:
    warnings: list[str] = []
    sheet = read_sheet(path, response_times.COLUMNS, warnings, most_rows=_MOST_ROWS)
    if not sheet.lines:
        raise refusal(path, f"the table has 0 rows, not 1 to {_MOST_ROWS:,}")
    seconds = sheet.columns["time_s"]
    came = sheet.columns.get("responded", [True] * len(seconds))
    raise_if_any(
        [
            Problem(sheet.origin.at(line), "it needs a time_s above 0, and 1 or 0 for responded")
            for line, time_s, responded in zip(sheet.lines, seconds, came, strict=True)
            if not 0 < time_s < 1e7 or responded is None
        ]
    )
    times = list(zip(seconds, came, strict=True))
    return _fitted(path.name, times, fit_times(times, silences=False), warnings)


def _fitted(source: str, times: Times, fit: TimeFit, warnings: list[str]) -> Calibration:
    responses = sum(came for _, came in times)
    if responses < 5:
        warnings.append(
            f"With {count(responses, 'response')}, the estimate owes much to the prior."
        )
    shape = "A lognormal" if fit.lognormal else f"ECHRA's {fit.behavior}-based"
    return Calibration(
        title=f"Calibration: {source}",
        working=(
            f"{count(responses, 'response')}, and {len(times) - responses} that ran out of time.",
            f"{shape} curve fits best. Low and high bound a 90% interval.",
        ),
        warnings=tuple(warnings),
        responses=responses,
        censored=len(times) - responses,
        behavior=fit.behavior,
        median_time_s=fit.median_s.estimate(),
        spread=fit.spread.estimate(),
        curve="lognormal" if fit.lognormal else "echra",
        times=tuple(times),
        _posteriors={"time": fit.median_s, "spread": fit.spread},
    )
