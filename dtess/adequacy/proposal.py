"""The distribution that states are drawn from, and the weights that undo its bias.

It is a mixture, of which the true distribution is always a part. So no weight exceeds 1 over
that part's share, however badly the others are fitted (Hesterberg's defensive mixture).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dtess.grid.model import Flags, Floats, Ints

_HIGHEST_LOG = 600.0


@dataclass(frozen=True)
class Part:
    """Independent components and a load level, and then `forced` picks that are put out."""

    unavailability: Floats
    """0 exactly where the true one is."""
    levels: Floats
    forced: int = 0
    """0, 1 or 2. Two picks may be the same."""
    picks: Floats | None = None

    def density_ratio(self, true: "Part", states: "States") -> Floats:
        """How many times as likely each state is as under the true distribution."""
        ratio = likelihood_ratio(self.unavailability, true.unavailability, states)
        ratio *= self.levels[states.level] / true.levels[states.level]
        if self.picks is None:
            return ratio
        # A pick of k makes the states in which k is out 1 / unavailability times as likely.
        gain = self.picks / np.where(self.picks > 0, self.unavailability, 1.0)
        once = states.sums(gain)
        if self.forced == 1:
            return ratio * once
        two = np.maximum(once**2 - states.sums(gain**2), 0.0)
        return np.asarray(ratio * (two + states.sums(gain * self.picks)))


@dataclass(frozen=True)
class States:
    """In state `sample[k]`, `component[k]` is out."""

    level: Ints
    sample: Ints
    component: Ints

    @classmethod
    def of(cls, levels: Sequence[int], outs: Sequence[Sequence[int]]) -> "States":
        sample = np.repeat(np.arange(len(outs)), [len(out) for out in outs] or 0)
        component = np.array([k for out in outs for k in out], np.int64)
        return cls(np.array(levels, np.int64), sample, component)

    def sums(self, of_components: Floats) -> Floats:
        """For each state, over what is out in it."""
        return np.bincount(self.sample, of_components[self.component], len(self.level)).astype(
            float
        )

    def totals(self, of_states: Floats, components: int) -> Floats:
        """For each component, over the states in which it is out."""
        return np.bincount(self.component, of_states[self.sample], components).astype(float)


def likelihood_ratio(other: Floats, true: Floats, states: States) -> Floats:
    """Of each state under other unavailabilities, which are 0 wherever the true ones are."""
    up = np.log1p(-other) - np.log1p(-true)
    with np.errstate(divide="ignore"):
        down = np.log(other / np.where(true > 0, true, 1.0))
    return np.asarray(np.exp(np.minimum(up.sum() + states.sums(down - up), _HIGHEST_LOG)))


@dataclass(frozen=True)
class Proposal:
    parts: tuple[Part, ...]
    """The first is the true distribution."""
    shares: Floats
    failing: Floats
    """The probability with which each component is tried as the next to fail."""

    def draw(self, size: int, random: np.random.Generator) -> tuple[States, Ints]:
        """States, and the next failure in each."""
        chosen = _picked(self.shares, random.random(size))
        out: Flags = np.zeros((size, len(self.failing)), bool)
        level = np.zeros(size, np.int64)
        for k, part in enumerate(self.parts):
            rows = np.flatnonzero(chosen == k)
            out[rows] = random.random((len(rows), out.shape[1])) < part.unavailability
            level[rows] = _picked(part.levels, random.random(len(rows)))
            if part.picks is not None:
                for _ in range(part.forced):
                    out[rows, _picked(part.picks, random.random(len(rows)))] = True
        return States(level, *out.nonzero()), _picked(self.failing, random.random(size))

    def density_ratios(self, states: States) -> Floats:
        """A row for each part."""
        return np.array([part.density_ratio(self.parts[0], states) for part in self.parts])

    def weights(self, states: States) -> Floats:
        return np.asarray(1 / (self.shares[:, None] * self.density_ratios(states)).sum(axis=0))


def _picked(probability: Floats, uniform: Floats) -> Ints:
    reached = np.cumsum(probability)
    return np.asarray(np.searchsorted(reached, uniform * reached[-1], side="right"))
