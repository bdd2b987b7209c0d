"""Drawing different emergencies from a study's outages."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from random import Random

import numpy as np

from dtess.dispatcher.idac.slips import basis_mw
from dtess.grid.model import numbers
from dtess.inputs.errors import InputError, refusal
from dtess.powerflow.ac.problem import UnsettledError
from dtess.simulator.engine import Simulator
from dtess.simulator.events import Event
from dtess.study.definition import Study
from dtess.sweeps.screen import branch_outcomes
from dtess.training.judging.best import TRIFLE_MW, Best
from dtess.training.setup import Emergency

_LOADS = (0.94, 1.04)
_LEAD_IN_S = (5, 20)
_LEAST_LOADING, _LEAST_SAG_PU = 1.02, 0.005
_TRIES_FOR_A_NEW_ONE, _MOST_TRIES, _LOOKED_AT = 3, 40, 5
_TIGHTER = 0.93
_PRESSING_ONE_IN, _PRESSING_TRIES = 3, 8

_Met = tuple[int, int, int | None]
"""The branch that trips, the one that it overloads most, and the one that is out beforehand.

An outage that only leaves a voltage low has the negative of its lowest bus's row in the middle.
"""


@dataclass
class Drawing:
    """Each emergency has a load of its own, and every third is pressing if the grid allows.

    Where the grid has too few, a branch is taken out for maintenance beforehand, and after that
    the ratings are lowered.
    """

    study: Study
    random: Random

    def __post_init__(self) -> None:
        self._met: list[_Met] = []
        self._out: int | None = None
        secure = self.study.file.conditions.model_copy(update={"dispatch": "secure"})
        file = self.study.file.model_copy(update={"conditions": secure})
        self._base_loss_mw = replace(self.study, file=file).base.losses.total
        self._tightness = 1.0

    def emergencies(self, length: int) -> Iterator[Emergency]:
        if np.isinf(self.study.base.continuous_mw).all():
            what = "it has no ratings, so nothing can overload; set conditions.derive_ratings"
            raise refusal(self.study.name, what)
        pressing = set(self.random.sample(range(length), length // _PRESSING_ONE_IN))
        for done in range(length):
            tries = [
                partial(self._pressing, k) for k in range(_PRESSING_TRIES * (done in pressing))
            ]
            tries += [partial(self._ordinary, k) for k in range(_MOST_TRIES)]
            if not (found := next(filter(None, (attempt() for attempt in tries)), None)):
                what = f"it has only {done} different emergencies; ask for a shorter series"
                none = "no outage gives an overload that orders can clear; lower its ratings"
                raise refusal(self.study.name, what if done else none)
            yield found

    def _ordinary(self, tries: int) -> Emergency | None:
        if tries > _TRIES_FOR_A_NEW_ONE:
            self._tightness *= _TIGHTER
        if (varied := self._varied(tries, self._tightness)) is None:
            self._tightness = min(self._tightness / _TIGHTER, 1.0)
            return None
        return self._first(varied, self._candidates(varied, tries >= _TRIES_FOR_A_NEW_ONE), False)

    def _pressing(self, tries: int) -> Emergency | None:
        """One with a critical overload, for which the ramps need longer than the window."""
        varied = self._varied(tries, self._tightness * _TIGHTER ** (tries // 3))
        candidates = self._candidates(varied, tries >= _PRESSING_TRIES // 2, True) if varied else []
        return self._first(varied, candidates, True) if varied else None

    def _varied(self, tries: int, tightness: float) -> Study | None:
        """None if its base case would lose load."""
        study, random, given = self.study, self.random, self.study.file.conditions
        self._out = random.choice(study.grid.outages(study.base.closed))[0] if tries % 4 else None
        changes = {
            "dispatch": "secure",
            "load_scale": round(given.load_scale * random.uniform(*_LOADS), 3),
            "rating_scale": round(given.rating_scale * tightness, 3),
            "branches_out": (*given.branches_out, *filter(None, [self._out])),
        }
        conditions = given.model_copy(update=changes)
        varied = replace(study, file=study.file.model_copy(update={"conditions": conditions}))
        try:
            return None if varied.base.losses.total > self._base_loss_mw + TRIFLE_MW else varied
        except (InputError, UnsettledError):
            return None

    def _first(self, varied: Study, candidates: list[_Met], pressing: bool) -> Emergency | None:
        """That calls for orders."""
        simulator = varied.simulator
        for met in candidates[:_LOOKED_AT]:
            lead_in = f"{self.random.randint(*_LEAD_IN_S)}s"
            event = Event.model_validate({"at": lead_in, "trip_branch": met[0]})
            with suppress(UnsettledError):
                state = simulator.apply(varied.base, [event])
                if pressing and _has_ramps(simulator) and not basis_mw(simulator, state, "hurry"):
                    continue
                if Best(simulator).prospect(state).plan:
                    self._met.append(met)
                    return Emergency(conditions=varied.file.conditions, event=event)
        return None

    def _candidates(self, varied: Study, settling: bool, critical: bool = False) -> list[_Met]:
        """Those whose overloaded branch was met least come first.

        A trip that was met comes again only when `settling` for it, and with another branch out.
        """
        base = varied.base
        found, closed = branch_outcomes(varied, base), numbers(base.closed)
        telling = found["loading"] > _LEAST_LOADING
        if base.ac and not critical:
            sagging = ~telling & (found["below_pu"] > _LEAST_SAG_PU)
            found["worst"][sagging] = -1 - found["lowest_bus"][sagging]
            telling |= sagging
        found = found[telling & ~found["collapses"] if base.ac else telling]
        if critical:
            worst = found["worst"]
            found = found[found["loading"] * base.continuous_mw[worst] > base.ste_mw[worst]]
        trips, overloads = ([met[k] for met in self._met] for k in (0, 1))
        pairs = {frozenset((met[0], met[2])) for met in self._met}
        candidates = [
            (closed[position], worst + 1, self._out)
            for position, worst in found[["position", "worst"]].tolist()
            if frozenset((closed[position], self._out)) not in pairs
            and (settling or closed[position] not in trips)
        ]
        self.random.shuffle(candidates)
        return sorted(candidates, key=lambda it: (trips.count(it[0]), overloads.count(it[1])))


def _has_ramps(simulator: Simulator) -> bool:
    return bool(np.isfinite(simulator.staged.rate).any())
