"""Aiming the proposal at the states that lose load. It changes the error, never the mean."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from dtess.adequacy.proposal import Part, Proposal, States
from dtess.grid.model import Flags, Floats, Ints

_TRUE_SHARE, _LEAST_SHARE = 0.1, 0.04
_UNLEARNED = 0.3
"""The share of picks that ignores the trial runs, which miss things."""
_VARIED_SHARE = 0.45
_MOST_OUT = 0.9
_SIGNIFICANT = 3.0
_FIRST_SHARES = (0.2, 0.3, 0.25, 0.25)


@dataclass(frozen=True)
class Prior:
    """What is known before any state is computed."""

    true: Part
    capacity_mw: Floats
    """Of each component; 0 for all but units."""
    reserve_mw: Floats
    """At each level, with everything up."""
    per_year: Floats
    varied: Flags
    """The components whose unavailability differs among the variants."""


@dataclass(frozen=True)
class Trials:
    """The states of the trial runs that cost something, each with its weighted costs."""

    states: States
    loss: Floats
    losing: Floats
    """The weight alone, if it loses load."""
    on_entering: Sequence[Floats]
    failing: Ints
    failing_chance: Floats
    """With which its next failure had been drawn."""


def first_proposal(prior: Prior) -> Proposal:
    true, failing = prior.true, _shares(_shares(prior.per_year > 0) + _shares(prior.per_year))
    if not failing.any():
        failing = _shares(np.ones(len(failing)))
    if not true.unavailability.any():
        return Proposal((true,), np.ones(1), failing)
    anything = _shares(true.unavailability > 0)
    forcing = (replace(true, forced=k, picks=anything) for k in (1, 2))
    return Proposal((true, _short_of_capacity(prior), *forcing), np.array(_FIRST_SHARES), failing)


def fitted(prior: Prior, trials: Trials) -> Proposal:
    """By cross-entropy: the parts and their shares under which the costs are most likely."""
    first, true, states = first_proposal(prior), prior.true, trials.states
    steady = 2 * _shares(trials.loss) + _shares(trials.losing)
    costs = [_shares(it) for it in (steady, *trials.on_entering) if it.any()]
    failing = _next_failures(first.failing, trials)
    if not costs or len(first.parts) == 1:
        return replace(first, failing=failing)
    cost, size = _shares(np.sum(costs, axis=0)), len(true.unavailability)
    # Roots keep a few heavy states from taking all the picks.
    blame = np.sqrt(np.maximum(states.totals(cost, size) - true.unavailability, 0.0))
    anything = _shares(true.unavailability > 0)
    picks = _shares(_UNLEARNED * anything + (1 - _UNLEARNED) * _shares(blame))
    levels = (_levels_like(prior, states, cost) + true.levels) / 2
    parts = (
        *first.parts[:2],
        *(Part(true.unavailability, levels, k, picks) for k in (1, 2)),
        *(_product_like(prior, states, each) for each in costs),
    )
    shares = np.full(len(parts), 1 / len(parts))
    ratios = Proposal(parts, shares, failing).density_ratios(states)
    least = np.array([_TRUE_SHARE, *[_LEAST_SHARE] * (len(parts) - 1)])
    for _ in range(20):
        due = shares[:, None] * ratios
        shares = (due / due.sum(axis=0) * cost).sum(axis=1) + 1e-12
    return Proposal(parts, least + (1 - least.sum()) * _shares(shares), failing)


def with_the_varied(prior: Prior, proposal: Proposal) -> Proposal:
    """A change in a rare component shows only in states with it out, however little they lose."""
    if not prior.varied.any():
        return proposal
    picks, shares = _shares(prior.varied), proposal.shares.copy()
    aimed = [part for part in proposal.parts[1:] if not part.forced]
    more = [replace(part, forced=1, picks=picks) for part in (prior.true, *aimed[-2:])]
    taken = _VARIED_SHARE * (1 - shares[0])
    shares[1:] *= 1 - _VARIED_SHARE
    shares = np.append(shares, np.full(len(more), taken / len(more)))
    return Proposal((*proposal.parts, *more), shares, proposal.failing)


def _short_of_capacity(prior: Prior) -> Part:
    """Exponential tilting of units and load, until on average the reserve is used up."""
    out = prior.true.unavailability
    unit_mw = float((prior.capacity_mw * (out > 0)).max()) or 1.0

    def tilted(tilt: float) -> Part:
        odds = out / (1 - out) * np.exp(tilt * np.minimum(prior.capacity_mw / unit_mw, 1.0))
        levels = _tilted_levels(prior, tilt / unit_mw)
        return Part(np.minimum(odds / (1 + odds), np.maximum(out, _MOST_OUT)), levels)

    def short_mw(tilt: float) -> float:
        part = tilted(tilt)
        return float(
            (part.unavailability * prior.capacity_mw).sum() - (part.levels * prior.reserve_mw).sum()
        )

    return tilted(_root(short_mw, 200.0))


def _product_like(prior: Prior, states: States, cost: Floats) -> Part:
    """Only a clear excess is believed: among thousands of components, noise would ruin it."""
    out, effective = prior.true.unavailability, 1 / (cost**2).sum()
    seen = states.totals(cost, len(out))
    error = np.sqrt(states.totals(cost**2, len(out)) * (1 - out) ** 2 + out**2 / effective)
    clear = seen - out > _SIGNIFICANT * error * np.sqrt(np.maximum(1 - seen, 0.25))
    believed = np.where(clear, np.maximum(np.minimum(seen, _MOST_OUT), out), out)
    return Part(believed, _levels_like(prior, states, cost))


def _levels_like(prior: Prior, states: States, cost: Floats) -> Floats:
    """The tilt towards high loads that gives the mean load of the costs."""
    reserve_mw = prior.reserve_mw
    aim_mw, span_mw = (cost * reserve_mw[states.level]).sum(), float(np.ptp(reserve_mw)) or 1.0

    def excess_mw(tilt: float) -> float:
        return float(aim_mw - (_tilted_levels(prior, tilt / span_mw) * reserve_mw).sum())

    return _tilted_levels(prior, _root(excess_mw, 50.0) / span_mw)


def _tilted_levels(prior: Prior, per_mw: float) -> Floats:
    return _shares(prior.true.levels * np.exp(per_mw * (prior.reserve_mw.min() - prior.reserve_mw)))


def _next_failures(first: Floats, trials: Trials) -> Floats:
    """The least variance comes of drawing each by the root of its mean squared cost."""
    learned = np.zeros(len(first))
    for cost in trials.on_entering:
        squares = np.bincount(trials.failing, cost**2 * trials.failing_chance, len(first))
        learned += _shares(np.sqrt(squares)) + _shares(squares > 0)
    return _shares(_UNLEARNED * first + (1 - _UNLEARNED) * _shares(learned))


def _root(rising: Callable[[float], float], high: float) -> float:
    """Between 0 and `high`, or the nearer of them."""
    low = 0.0
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return low


def _shares(amounts: np.typing.ArrayLike) -> Floats:
    values = np.asarray(amounts, float)
    return values / (values.sum() or 1.0)
