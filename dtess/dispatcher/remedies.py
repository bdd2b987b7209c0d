"""The changes that could make an operator better."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from dtess.dispatcher.all_or_nothing import EchraOperator
from dtess.dispatcher.idac.operator import IdacOperator
from dtess.dispatcher.idac.person import PROCEDURE_SCORES
from dtess.hra.echra import INTERFACE, STRESS, TRAINING

_TEST_GAIN = 20.0
_MOST_DRILLS = 3


@dataclass(frozen=True)
class Remedy:
    name: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The profile's keys that it sets."""


def remedies(operator: object, costly_outages: Sequence[str]) -> list[Remedy]:
    """One step up in each respect. `costly_outages` are those with most avoidable loss first."""
    if isinstance(operator, EchraOperator):
        found = {
            "training": _next_level("k_training", operator.k_training, TRAINING),
            "less stress": _next_level("k_stress", operator.k_stress, STRESS),
            "a better interface": _next_level("k_interface", operator.k_interface, INTERFACE),
        }
    elif isinstance(operator, IdacOperator):
        found = _for_idac(operator, costly_outages)
    else:
        found = {}
    return [Remedy(name, settings) for name, settings in found.items() if settings]


def takes_drills(operator: object) -> bool:
    return isinstance(operator, IdacOperator) and "all" not in operator.drilled


def new_drills(operator: object, costly: Sequence[str]) -> list[str]:
    """The first of those outages that the operator is not drilled in."""
    if not isinstance(operator, IdacOperator):
        return []
    return [it for it in costly if not {it, "all"} & set(operator.drilled)][:_MOST_DRILLS]


def _for_idac(person: IdacOperator, costly: Sequence[str]) -> dict[str, dict[str, Any]]:
    drills = new_drills(person, costly)
    better = [name for name, at in PROCEDURE_SCORES.items() if at > person.scores()["procedures"]]
    training = _next_level("experience", person.experience, TRAINING)
    return {
        "training": training | _better_score("skill_test", person.skill_test),
        "drills": {"drilled": [*person.drilled, *drills]} if drills else {},
        "rest": {"hours_on_shift": 0} if person.hours_on_shift else {},
        "a better interface": _next_level("interface", person.interface, INTERFACE),
        "better procedures": {"procedures": better[-1]} if better else {},
        "stress training": _better_score("psychological_test", person.psychological_test),
        "a supervisor": {} if person.crew.supervisor else {"crew.supervisor": "expert"},
    }


def _next_level(key: str, value: float, levels: Mapping[str, float]) -> dict[str, Any]:
    better = [name for name, correction in levels.items() if correction < value]
    return {key: better[-1]} if better else {}


def _better_score(key: str, score: float | None) -> dict[str, Any]:
    return {} if score is None or score == 100 else {key: min(score + _TEST_GAIN, 100.0)}
