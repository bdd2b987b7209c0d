"""The rest of a rare sequence as one leaf, for where only the figures are wanted.

Such a sequence has no further error. At each stage the dispatch comes in time or a branch trips,
so its figures are sums along one chain, and they equal those of the nodes that it stands for.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from dtess.cascade.branching import Cascade
from dtess.cascade.situation import FOLDED, Fold, Situation
from dtess.dispatcher.protocol import RARE, Glance, Race
from dtess.powerflow.dc import SolverError
from dtess.simulator.protection import SIMULTANEOUS_S
from dtess.simulator.ramping import is_at_rest
from dtess.simulator.state import TOLERANCE_MW, Losses, State

if TYPE_CHECKING:
    from dtess.simulator.instant.rests import Rest, Rests

Racing = Callable[[Glance, object, object], Race | None]
_Lost = tuple[float, float, float]
"""In dead islands, by automatic shedding and on orders."""


def can_race(operator: object) -> bool:
    """Not a subclass or a wrapper, which may respond in its own way."""
    return "_race" in vars(type(operator))


class Folding:
    def __init__(self, cascade: Cascade, race: Racing) -> None:
        self._cascade, self._race = cascade, race

    @classmethod
    def of(cls, cascade: Cascade) -> "Folding | None":
        """None unless the simulator, the rules and the operator all allow it."""
        rules, operator = cascade.simulator.rules, cascade.operator
        if not (cascade.folds and can_race(operator)) or cascade.random:
            return None
        if cascade.breakers.failure_probabilities or rules.emergency_dispatch == "one-step":
            return None
        if rules.collapse_after_stages or rules.stop_on_split or rules.horizon < math.inf:
            return None
        return cls(cascade, cast(Any, operator)._race)

    def folded(self, situation: Situation, weight: float) -> Situation | None:
        """None if the next step has to be played."""
        cascade, state = self._cascade, situation.state
        if weight >= RARE or situation.agenda or not _is_plain(state):
            return None
        key = "rests", *(id(it) for it in (state.continuous_mw, state.lte_mw, state.ste_mw))
        # The state is kept with them, so that no other array can get these ids.
        rests, _ = cascade.once(key, lambda: (cascade.simulator.rests(cascade.base, state), state))
        with suppress(SolverError):
            if rests and (chain := self._chain(rests, situation, weight)):
                return chain.as_leaf(state)
        return None

    def _chain(self, rests: "Rests", situation: Situation, weight: float) -> "_Chain | None":
        state, least = situation.state, self._cascade.simulator.rules.min_probability
        rest, held, chain = rests.of(state), np.isfinite(state.target_mw), _Chain()
        used = {row: state.allowance_used.item(row) for row in rest.allowed_s}
        time_s, failures, interrupted = state.time_s, situation.failures, situation.interrupted
        memory, dead_mw, shed_mw = situation.stage and situation.stage.memory, 0.0, 0.0
        while rest.running and not rest.dark:
            if weight < least:
                return chain.ended((dead_mw, shed_mw, 0.0), rest.served_mw)
            window_s, due, used = _run_out(rest, used)
            if window_s:
                seen = rest.alarms, rest.running, rest.loading, rest.lost
                glance = Glance(time_s, window_s, failures, *seen, weight)
                if (race := self._race(glance, memory, interrupted)) is None:
                    return None
                if race.late < 1:
                    lost = dead_mw, shed_mw, rests.shed_mw(rest, held, race.margin)
                    if not race.late:
                        return chain.ended(lost)
                    chain.stages.append((race, lost))
                time_s, failures, weight = time_s + window_s, failures + 1, weight * race.late
                memory, interrupted = None, race.interrupted
            rest, more_dead_mw, more_shed_mw = rests.tripping(rest, due)
            dead_mw, shed_mw = dead_mw + more_dead_mw, shed_mw + more_shed_mw
        return chain.ended((dead_mw, shed_mw, 0.0))


def _is_plain(state: State) -> bool:
    """At rest, with all that the control room sees in order."""
    hidden = state.silenced.any() or np.isfinite(state.frozen_mw).any()
    return is_at_rest(state) and not hidden


def _run_out(
    rest: "Rest", used: dict[int, float]
) -> tuple[float, tuple[int, ...], dict[int, float]]:
    """The window, the rows that trip at its end, and what all have spent by then."""
    allowed = rest.allowed_s
    left_s = {row: s * (1 - used.get(row, 0.0)) for row, s in allowed.items() if s < math.inf}
    window_s = soonest_s if (soonest_s := min(left_s.values())) > SIMULTANEOUS_S else 0.0
    due = tuple([row for row, s in left_s.items() if s <= window_s + SIMULTANEOUS_S])
    spent = {row: used.get(row, 0.0) + window_s / s for row, s in allowed.items() if s}
    return window_s, due, spent


class _Chain:
    def __init__(self) -> None:
        self.stages: list[tuple[Race, _Lost]] = []
        """Those that can end either way, with the loss if the dispatch comes in time."""

    def ended(self, lost: _Lost, unknown_mw: float | None = None) -> "_Chain":
        """With `unknown_mw`, its last sequence is cut off while that much load is served."""
        self._last, self._unknown_mw = lost, unknown_mw
        return self

    def as_leaf(self, start: State) -> Situation:
        before_mw, lost, shares = start.losses.total, self._last, dict[str, float]()
        worst_mw, last = sum(lost), 1.0
        losing = float(before_mw + worst_mw > TOLERANCE_MW)
        for race, in_time in reversed(self.stages):
            late, early, mw = race.late, 1 - race.late, sum(in_time)
            saved_mw = late * early * (sum(lost) - mw)
            shares = {cause: late * it for cause, it in shares.items()}
            shares[race.late_cause] = shares.get(race.late_cause, 0.0) + saved_mw
            shares[race.cause] = shares.get(race.cause, 0.0) - saved_mw
            dead, shed, ordered = [late * a + early * b for a, b in zip(lost, in_time, strict=True)]
            lost, worst_mw, last = (dead, shed, ordered), max(worst_mw, mw), late * last
            losing = late * losing + early * (before_mw + mw > TOLERANCE_MW)
        cut_off = last * (self._unknown_mw is not None)
        fold = Fold(
            *(len(self.stages) + 1, losing, before_mw + worst_mw),
            *(cut_off, cut_off * (self._unknown_mw or 0.0), shares),
        )
        then = start.losses
        losses = Losses(
            then.dead_islands + lost[0],
            then.automatic_shedding + lost[1],
            then.ordered_shedding + lost[2],
            then.collapse,
        )
        return Situation(start.but(losses=losses), "trip", "", foreseen=FOLDED, fold=fold)
