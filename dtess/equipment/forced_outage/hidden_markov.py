"""A chain of hidden causes, each with its own chance of an outage day (Wang and Hu, section 2)."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from dtess.equipment.lifetime_fit import Floats

Days = NDArray[np.bool_]
"""For each day, whether the equipment was out."""

MOST_ROUNDS = 100
_SETTLED = 1e-4


def _log(values: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(values)


def _pass(first: Floats, steps: Floats, emissions: Floats) -> Floats:
    """Equations 11 and 12 in logarithms, so that no length of record underflows."""
    logs = np.empty_like(emissions)
    logs[0] = row = first + emissions[0]
    for day in range(1, len(logs)):
        logs[day] = row = np.logaddexp.reduce(row[:, None] + steps) + emissions[day]
    return logs


@dataclass(frozen=True)
class Inference:
    log_likelihood: float
    causes: Floats
    """For each day, the probability of each cause given the whole record."""
    moves: Floats
    """The expected number of steps from each cause to each."""


@dataclass(frozen=True)
class Chain:
    start: Floats
    transitions: Floats
    outage_rates: Floats

    def emissions(self, out: Days) -> Floats:
        """The logarithm of each day's probability under each cause."""
        return np.where(out[:, None], np.log(self.outage_rates), np.log1p(-self.outage_rates))

    def infer(self, out: Days) -> Inference:
        """The forward algorithm (equation 13), and the same pass backward."""
        steps, emissions = _log(self.transitions), self.emissions(out)
        forward = _pass(_log(self.start), steps, emissions)
        backward = _pass(np.zeros_like(self.start), steps.T, emissions[::-1])[::-1]
        total = float(np.logaddexp.reduce(forward[-1]))
        moves = np.exp(forward[:-1, :, None] + steps + backward[1:, None, :] - total)
        return Inference(total, np.exp(forward + backward - emissions - total), moves.sum(axis=0))

    def fitted(self, out: Days) -> tuple["Chain", bool]:
        """With the transitions improved by Baum-Welch rounds, and whether they settled."""
        chain, before = self, -np.inf
        for _ in range(MOST_ROUNDS):
            found = chain.infer(out)
            if found.log_likelihood - before < _SETTLED:
                return chain, True
            leaving = found.moves.sum(axis=1, keepdims=True)
            rows = np.divide(found.moves, leaving, out=chain.transitions.copy(), where=leaving > 0)
            chain, before = replace(chain, transitions=rows), found.log_likelihood
        return chain, False

    def long_run(self) -> Floats:
        """Each cause's share of all time."""
        # Staying put half the time has the same shares, and keeps a cycle from oscillating.
        steps = (self.transitions + np.eye(len(self.start))) / 2
        for _ in range(60):
            steps = steps @ steps
            steps /= steps.sum(axis=1, keepdims=True)
        return self.start @ steps

    def simulate(self, days: int, runs: int, seed: int) -> tuple[NDArray[np.int8], Days]:
        """The cause and the state on each day (rows) of each run (columns)."""
        random = np.random.default_rng(seed)
        causes, out = np.empty((days, runs), np.int8), np.empty((days, runs), np.bool_)
        edges, next_edges = self.start.cumsum()[None, :-1], self.transitions.cumsum(axis=1)[:, :-1]
        for day in range(days):
            causes[day] = (random.random((runs, 1)) >= edges).sum(axis=1)
            out[day] = random.random(runs) < self.outage_rates[causes[day]]
            edges = next_edges[causes[day]]
        return causes, out
