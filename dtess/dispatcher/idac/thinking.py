"""Choosing a strategy, and the plan that it gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from dtess.dispatcher.idac.factors import Pace
from dtess.dispatcher.idac.perception import Picture, believed
from dtess.dispatcher.idac.person import Person
from dtess.dispatcher.idac.slips import Orders, possible, with_more_shed
from dtess.dispatcher.idac.team import Team
from dtess.dispatcher.idac.voltage_slips import is_sagging_alone
from dtess.dispatcher.protocol import WORTH_POLISHING, Decision
from dtess.hra.curves import Curve
from dtess.hra.echra import median_working
from dtess.inputs.durations import format_duration
from dtess.simulator.copying import copy_with
from dtess.simulator.engine import Simulator
from dtess.simulator.events import Event
from dtess.simulator.state import TOLERANCE_MW, State

_DOING = {
    "recall": "recalls the drill",
    "procedure": "follows the procedure",
    "optimize": "works out the dispatch",
}
_HARDLY_EVER = 1e-4
"""A person is unhurried if working out the dispatch is too slow no more often than this."""


@dataclass(frozen=True)
class Effort:
    """One person at work. Their orders come after `delay_s` plus a time from `curve`."""

    strategy: str
    doing: str
    curve: Curve
    delay_s: float
    working: str


@dataclass(frozen=True)
class Task:
    """A crew at work. It is as quick as its quickest member, and has the best of their plans."""

    efforts: tuple[Effort, ...]
    """By their median times."""
    advised: bool
    outage: str | None
    thought: str
    spent_s: float = 0.0
    overtaken_s: float | None = None
    """How much of that had been spent when a trip last came in between."""
    anew: float = 0.0
    """The probability that the work began again then, for a person whose habit is not known."""

    @property
    def strategy(self) -> str:
        return next((it.strategy for it in self.efforts if it.strategy != "procedure"), "procedure")

    def unready(self, seconds: float) -> float:
        """The probability that no plan is ready `seconds` from now."""
        return self.unreadiness()(seconds)

    def unreadiness(self) -> Callable[[float], float]:
        """`unready`, for asking many times."""
        going_on, anew = self._unready(self.spent_s), self.anew
        if not anew:
            return going_on
        again = self._unready(self.spent_s - (self.overtaken_s or 0.0))
        return lambda seconds: (1 - anew) * going_on(seconds) + anew * again(seconds)

    def after(self, seconds: float) -> "Task":
        """Still not done after so long, which tells something about the person's habit."""
        anew = self.anew
        if anew and (unready := self.unready(seconds)):
            anew *= self._unready(self.spent_s - (self.overtaken_s or 0.0))(seconds) / unready
        return copy_with(self, spent_s=self.spent_s + seconds, anew=anew)

    def overtaken(self, goes_on: float) -> "Task":
        """After a trip. `goes_on` is the probability that this person works through trips."""
        anew = 1.0 - goes_on if self.overtaken_s is None else self.anew
        return copy_with(self, overtaken_s=self.spent_s, anew=anew)

    def _unready(self, spent_s: float) -> Callable[[float], float]:
        hazard: Callable[[float], float] = self._hazard
        if len(self.efforts) == 1 and not self.efforts[0].delay_s:
            hazard = self.efforts[0].curve.hazard
        so_far = hazard(spent_s)
        return lambda seconds: math.exp(so_far - hazard(spent_s + seconds)) if seconds > 0 else 1.0

    def _hazard(self, seconds: float) -> float:
        return max([effort.curve.hazard(seconds - effort.delay_s) for effort in self.efforts])


def choose(team: Team, picture: Picture, tried: tuple[str, ...]) -> Task | str:
    """The task that the rules lead to, or the reason for waiting.

    A supervisor works on it unasked, and a colleague if a rule says to ask. Asking does not stop
    one's own work, so help never slows anyone down.
    """
    crew, share = team.crew, team.parameters.correction_share if tried else 1.0
    strategy, thought, asks = _by_rules(team.leader, team, picture, tried)
    members = [(team.leader, strategy, "")]
    for role, person in (("supervisor", crew.supervisor), ("colleague", asks and crew.colleague)):
        if person:
            strategy, advice, _ = _by_rules(person, team, picture, tried)
            members.append((person, strategy, f"asks, and the {role} "))
            thought += f"; the {role}'s {advice}"
    efforts = []
    for person, strategy, who in members:
        if strategy != "wait":
            delay_s = crew.handover_time * bool(crew.action_taker) + crew.ask_time * bool(who)
            efforts.append(
                _effort(strategy, who, team.fitness(person).pace(strategy, share), delay_s)
            )
    if len(efforts) > 1:
        efforts.sort(key=lambda effort: effort.delay_s + effort.curve.median_s)
    return Task(tuple(efforts), asks, picture.outage, thought) if efforts else thought


@lru_cache(maxsize=1024)
def _effort(strategy: str, who: str, pace: Pace, delay_s: float) -> Effort:
    curve, in_crew = pace.curve, f", plus {format_duration(delay_s)} in the crew" * bool(delay_s)
    working = f"{median_working(*pace.terms)} ({curve.name}){in_crew}"
    return Effort(strategy, who + _DOING[strategy], curve, delay_s, working)


def _by_rules(
    person: Person, team: Team, picture: Picture, tried: tuple[str, ...]
) -> tuple[str, str, bool]:
    """The strategy, the reason for it, and whether a rule before it says to ask.

    A drill serves only for the first orders of a stage, and the procedure only until it has been
    followed rightly to no avail.
    """
    outage, asks = picture.outage, False
    drilled = bool(outage and {outage, *picture.aliases, "all"} & set(person.drilled))
    for number, rule in enumerate(person.rules, start=1):
        if (use := rule.use) == "recall" and (tried or not drilled):
            continue
        if use == "procedure" and (person.procedures == "none" or use in tried):
            continue
        if rule.when and not rule.holds(partial(_fact, team, person, picture, drilled)):
            continue
        if use != "ask":
            why = f" ({', '.join(rule.when)})" if rule.when else ""
            return use, f"rule {number}{why}: {use}", asks
        asks = True
    return "optimize", "last resort: optimize", asks


def _fact(team: Team, person: Person, picture: Picture, drilled: bool, name: str) -> float:
    fitness, strain = team.fitness(person), team.strain
    if name == "unhurried":
        curve = _effort("optimize", "", fitness.pace("optimize", 1.0), 0.0).curve
        return curve.failure_probability(strain.window_s) <= _HARDLY_EVER
    facts: dict[str, Any] = {
        **picture._asdict(),
        **fitness.factors._asdict(),
        **{"novice": person.is_novice, "drilled": drilled},
        **{"window": strain.window_s, "failures": strain.failures},
    }
    return float(facts[name])


def plan(decision: Decision, team: Team, task: Task, state: State) -> Orders | None:
    """The orders that the task gives in that state, or None if it finds none."""
    simulator, seen = decision.simulator, believed(state)
    if task.strategy == "recall" and task.outage:
        # A drill teaches the answer to that outage in the base case, whatever else has changed.
        noun, number = task.outage.split()
        outage = Event.model_validate({f"trip_{noun}": int(number)})
        drill = simulator.apply(decision.base, [outage])
        seen = drill.but(allowance_used=state.allowance_used * drill.above_rating)
    polished = decision.weight >= WORTH_POLISHING or bool(decision.random)
    if (found := simulator.dispatch(seen, polished)) is None:
        return None
    orders, margin = found.orders, team.parameters.procedure_margin
    if task.strategy == "procedure" and margin and found.shed_mw > TOLERANCE_MW:
        orders = _with_margin(simulator, seen, orders, margin)
    return possible(simulator, state, orders)


def _with_margin(simulator: Simulator, state: State, orders: Orders, margin: float) -> Orders:
    """Where load must go at all, the procedure sheds a share of the worst branch's rating more.

    For a low voltage alone it is that share of the load at the low buses.
    """
    if is_sagging_alone(state):
        more_mw = margin * float(state.load_mw[state.voltages.low].sum())
    else:
        more_mw = margin * float(state.continuous_mw[state.loading.round(9).argmax()])
    ample = with_more_shed(simulator, state, orders, more_mw)
    return ample if simulator.trial(state, ample).secure else orders
