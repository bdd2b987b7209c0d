"""CREAM's failure types and performance conditions, as Bao et al. 2016 give them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

FAILURE_TYPES = {
    "O1": ("wrong object observed", 0.001),
    "O2": ("wrong identification", 0.007),
    "O3": ("observation not made", 0.007),
    "I1": ("faulty diagnosis", 0.02),
    "I2": ("decision error", 0.01),
    "I3": ("delayed interpretation", 0.01),
    "P1": ("priority error", 0.01),
    "P2": ("inadequate plan", 0.01),
    "E1": ("action of wrong type", 0.003),
    "E2": ("action of wrong time", 0.003),
    "E3": ("action of wrong object", 0.0005),
    "E4": ("action out of sequence", 0.003),
    "E5": ("missed action", 0.003),
}
"""Table 2: name and basic probability."""

Triangle = tuple[float, float, float]


@dataclass(frozen=True)
class Condition:
    """A row of Table 3. Its middle level has no influence, and so needs no fuzzy set here."""

    reduced: float
    reduced_set: Triangle
    improved: float
    improved_set: Triangle

    def influence(self, score: float) -> float:
        """Each level's coefficient, weighted by the score's raw membership in it."""
        worse = self.reduced * _membership(score, *self.reduced_set)
        return worse + self.improved * _membership(score, *self.improved_set)


CONDITIONS = {
    "organization": Condition(-1.2, (0, 0, 45), 0.8, (70, 100, 100)),
    "working_conditions": Condition(-1.0, (0, 0, 45), 0.8, (70, 100, 100)),
    "operational_support": Condition(-1.2, (0, 0, 40), 1.2, (75, 100, 100)),
    "procedures": Condition(-1.3, (0, 0, 30), 1.4, (70, 100, 100)),
    "simultaneous_goals": Condition(-1.2, (0, 0, 45), 0.4, (70, 100, 100)),
    "available_time": Condition(-1.4, (0, 0, 30), 1.2, (60, 100, 100)),
    "time_of_day": Condition(-0.8, (0, 4, 8), 0.8, (16, 20, 24)),
    "training": Condition(-1.4, (0, 0, 35), 1.0, (60, 100, 100)),
    "collaboration": Condition(-1.5, (0, 0, 40), 1.2, (60, 100, 100)),
}


def _membership(score: float, low: float, peak: float, high: float) -> float:
    if score == peak:
        return 1.0
    if not low < score < high:
        return 0.0
    return (score - low) / (peak - low) if score < peak else (high - score) / (high - peak)


def multiplier_of(influence: float) -> float:
    """Equation 10, with the sign that Table 3 needs: good conditions lower the probability."""
    return math.pow(10, -0.25 * influence)


def multiplier(scores: Mapping[str, float]) -> float:
    """The effect of these conditions together. Those left out have none."""
    return multiplier_of(sum(CONDITIONS[name].influence(score) for name, score in scores.items()))


def any_of(probabilities: Iterable[float]) -> float:
    """The probability of at least one of these independent failures (equation 8)."""
    return 1 - math.prod(1 - probability for probability in probabilities)


ITEM_NAMES = {"scores": tuple(CONDITIONS)}
"""For dotted keys: the places of a list of scores go by the conditions' names."""
