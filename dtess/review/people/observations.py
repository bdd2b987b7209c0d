"""What a person's attempts show: how long they take, and how often and how far they err."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import get_args

import numpy as np

from dtess.dispatcher.idac.parameters import Basis
from dtess.inputs.words import count
from dtess.review.lookup import find
from dtess.review.people.estimation import Chains
from dtess.training.debrief import ExerciseResult
from dtess.training.judging.best import Best
from dtess.training.judging.terms import Episode
from dtess.training.judging.verdict import read
from dtess.version import RULES_EDITION

_A_MOMENT_S = 2.0
_TELLING_S = 60.0
"""An emergency that ended sooner, with no response and no trip, says nothing."""
_ROUNDING_SHARE, _ERROR_SHARE = 0.02, 0.25
"""Of the overload and the needed shedding: an excess that is fitted, and one that is an error."""
_HANDICAPS = {"mw": 0.5, "hurry": 0.7, "overload": 1.0, "shedding": 1.0, "haste": 0.5}
"""A basis that scales the excess up in large emergencies must fit clearly better."""
_ONE_STEP = (0.9, 1.3)
"""'haste' is the habit of planning in one step, which gives a size near 1 or is not present."""
_NOISE = 0.3
_MOST_RELIEVED = 0.9

Count = tuple[int, int]
"""Errors, and chances to make them."""


@dataclass(frozen=True)
class OverShedding:
    basis: Basis
    count: Count
    sizes: tuple[float, ...]
    mean_size: float


@dataclass(frozen=True)
class Observations:
    episodes: tuple[Episode, ...]
    warnings: tuple[str, ...]

    def chains(self, through_trips: bool) -> Chains:
        """Real seconds to the end of the first move.

        `through_trips` takes an emergency that follows an unanswered one for its continuation.
        """
        chains: list[tuple[tuple[float, ...], bool]] = []
        for e in self.episodes:
            seconds = (e.end_s - e.start_s if e.move_end_s is None else e.move_end_s) * e.real_share
            goes_on = through_trips and e.overtaken_s is not None and chains
            earlier = chains.pop()[0] if goes_on else ()
            chains.append(((*(s + seconds for s in earlier), seconds), e.move_end_s is not None))
        return chains

    def corrections(self) -> list[tuple[float, bool]]:
        """From a first move that was not enough to the orders that were."""
        return [
            ((e.end_s - e.start_s - (e.move_end_s or 0.0)) * e.real_share, e.outcome == "cleared")
            for e in self._unswitched
            if e.first_error
        ]

    @property
    def answered(self) -> list[Episode]:
        return [e for e in self.episodes if e.move_end_s is not None]

    @property
    def _unswitched(self) -> list[Episode]:
        return [e for e in self.answered if e.outcome != "opened"]

    def switching(self) -> Count:
        """Where switching would have been a cure, doing it or not shows no vice."""
        chances = [e for e in self.answered if e.opening_harms or e.outcome == "opened"]
        return sum(e.outcome == "opened" for e in chances), len(chances)

    def falling_short(self) -> Count:
        return sum(e.relieved_share is not None for e in self._unswitched), len(self._unswitched)

    def harming(self) -> Count:
        chances = [e for e in self._unswitched if e.relieved_share is None]
        return sum(
            e.first_error == "action" and not _overshed(e, _ERROR_SHARE) for e in chances
        ), len(chances)

    def decision_errors(self) -> Count:
        wrong = (
            e.first_error == "decision" or _overshed(e, _ERROR_SHARE) for e in self._unswitched
        )
        return sum(wrong), len(self._unswitched)

    def action_errors(self) -> Count:
        wrong = (e.first_error == "action" or e.outcome == "opened" for e in self.answered)
        return sum(wrong), len(self.answered)

    def relieved_share(self) -> float | None:
        shares = [e.relieved_share for e in self._unswitched if e.relieved_share is not None]
        return min(fmean(shares), _MOST_RELIEVED) if shares else None

    def over_shedding(self) -> OverShedding:
        """In MW, unless the excess clearly goes with the size of the emergency."""
        episodes = self._unswitched
        excess_mw = np.array([e.excess_shed_mw * _overshed(e) for e in episodes])
        if not excess_mw.any():
            return OverShedding("overload", (0, len(episodes)), (), 1.0)
        bases = {b: np.array([e.sizes_mw[b] for e in episodes]) for b in get_args(Basis)}
        bases = {b: np.where(mw > 1e-3, mw, 0.0) for b, mw in bases.items()}

        def misfit(basis: Basis) -> float:
            if not (mw := bases[basis])[excess_mw > 0].any():
                return np.inf
            size = excess_mw.sum() / mw.sum()
            if basis == "haste":
                size = np.clip(size, *_ONE_STEP)
            squares = float(((excess_mw - size * mw) ** 2).mean())
            return (squares + (_NOISE * float(excess_mw.mean())) ** 2) * _HANDICAPS[basis]

        mw = bases[basis := min(bases, key=misfit)]
        errors = (excess_mw > 0) & (mw > 0)
        counted = int(errors.sum()), int((mw > 0).sum())
        sizes = tuple((excess_mw[errors] / mw[errors]).tolist())
        return OverShedding(basis, counted, sizes, float(excess_mw.sum() / mw[errors].sum()))


def _overshed(episode: Episode, share: float = _ROUNDING_SHARE) -> bool:
    size_mw = episode.sizes_mw["overload"] + episode.sizes_mw["shedding"]
    return episode.excess_shed_mw > max(share * size_mw, 1e-3)


def observe(store: Path, results: Sequence[ExerciseResult]) -> Observations:
    """Only emergencies that were met unaided, in real time and with an alarm count."""
    kept, left_out = [], Counter[str]()
    restorations = sum(result.achieved.setbacks is not None for result in results)
    results = [result for result in results if result.achieved.setbacks is None]
    for result in results:
        continuous = False
        for episode in _episodes(store, result):
            if reason := next(_objections(result, episode), ""):
                left_out[reason] += 1
            else:
                kept.append(episode if continuous else replace(episode, overtaken_s=None))
            continuous = not reason
    reasons = ", ".join(f"{number} {reason}" for reason, number in left_out.items())
    warnings = [f"Left out: {reasons}."] if left_out else []
    if restorations:
        warnings.append(
            f"Left out: {count(restorations, 'attempt')} at a restoration, which has no emergency "
            "to time."
        )
    met = Counter((result.exercise, result.title, result.idle.curve) for result in results)
    if repeats := sum(met.values()) - len(met):
        warnings.append(
            f"{count(repeats, 'attempt')} repeated an exercise, which can be learned by heart. "
            "An assessment series gives a truer picture."
        )
    return Observations(tuple(kept), tuple(warnings))


def _objections(result: ExerciseResult, episode: Episode) -> Iterator[str]:
    brief = episode.end_s - episode.start_s < _TELLING_S and episode.outcome != "tripped"
    objections = {
        "at a seat that showed no act and may have been empty": result.unattended,
        "after going back": result.scorecard.retries,
        "with no alarm": not episode.audible,
        "with a hint": episode.hinted,
        "with a pause": episode.paused_s > _A_MOMENT_S,
        "with a voltage on which no relay acts": episode.untimed,
        "best left to trip": episode.best_left_alone,
        "that ended too soon": brief and episode.move_end_s is None,
    }
    return (reason for reason, holds in objections.items() if holds)


def _episodes(store: Path, result: ExerciseResult) -> Sequence[Episode]:
    """An attempt under earlier rules is read again as it was played, with today's measures."""
    if result.rules_edition == RULES_EDITION or not result.id:
        return result.episodes
    session = find(store, result.id).session
    return read(session.setup, session.timeline, Best(session.timeline.simulator)).episodes
