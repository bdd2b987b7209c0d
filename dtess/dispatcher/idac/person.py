"""A person's static factors, and the rules that map them onto the reliability methods."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from dtess.dispatcher.idac.rules import Rule, default_rules
from dtess.hra.echra import INTERFACE, TRAINING, Interface, Training
from dtess.hra.therp import Dependence
from dtess.inputs.bundled import bundled
from dtess.inputs.durations import Duration, TimeOfDay
from dtess.inputs.errors import advice
from dtess.inputs.schema import AnyCase, Number, OneOrMany, Score, Section
from dtess.inputs.toml import read_toml
from dtess.inputs.words import quoted

# CREAM scores for the named levels, from the best level to the worst. All are assumptions.
_TRAINING_SCORES = (90, 50, 10)
_INTERFACE_SCORES = (100, 50, 30, 15, 0)
PROCEDURE_SCORES = {"excellent": 100, "good": 50, "poor": 15, "none": 0}


def _outage(given: str) -> str:
    found = re.fullmatch(r"all|(branch|unit|link)\s*0*([1-9]\d*)", given.strip().lower())
    if not found:
        names = '"branch 7", "unit 3", "link 1" or "all"'
        raise ValueError(f"{quoted(given)} is not an outage; write {names}")
    return f"{found[1]} {found[2]}" if found[1] else "all"


@lru_cache(maxsize=1024)
def _scores_of(experience: float, interface: float) -> tuple[float, float]:
    return (
        float(np.interp(experience, [*TRAINING.values()], _TRAINING_SCORES)),
        float(np.interp(interface, [*INTERFACE.values()], _INTERFACE_SCORES)),
    )


class Person(Section):
    experience: Training = 0.0
    drilled: Annotated[tuple[Annotated[str, AfterValidator(_outage)], ...], OneOrMany] = ()
    hours_on_shift: Annotated[Number, Field(ge=0, le=48)] = 2.0
    time_of_day: TimeOfDay = 12.0
    procedures: Annotated[Literal["excellent", "good", "poor", "none"], AnyCase] = "good"
    interface: Interface = 0.0
    skill_test: Score | None = None
    psychological_test: Score = 50.0
    rules: tuple[Rule, ...] = Field(default_factory=default_rules)

    @property
    def is_novice(self) -> bool:
        return self.experience > TRAINING["novice"] / 2

    def scores(self) -> dict[str, float]:
        """The CREAM conditions that the profile sets. A skill test replaces the years."""
        by_experience, support = _scores_of(self.experience, self.interface)
        return {
            "training": by_experience if self.skill_test is None else self.skill_test,
            "operational_support": support,
            "procedures": PROCEDURE_SCORES[self.procedures],
            "time_of_day": self.time_of_day,
        }


def _bundled_person(given: object) -> object:
    """A crew member may be the name of a bundled profile, which then is spelled out."""
    if isinstance(given, Mapping | Person) or given is None:
        return given
    profiles = {name: read_toml(path, []) for name, path in bundled("operator").items()}
    people = [name for name, keys in profiles.items() if keys["model"] == "idac"]
    if (name := str(given).strip().lower()) not in people:
        raise ValueError(
            f"{quoted(given)} is neither a table of a person's keys nor a bundled person; "
            f"{advice(name, people)}"
        )
    return {key: value for key, value in profiles[name].items() if key in Person.model_fields}


Member = Annotated[Person | None, BeforeValidator(_bundled_person)]


class Crew(Section):
    """Who works with the decision maker."""

    action_taker: Member = None
    supervisor: Member = None
    colleague: Member = None
    """Someone who can be asked, but hears no alarms and checks nothing."""
    dependence: Dependence = "moderate"
    handover_time: Duration = 15.0
    check_time: Duration = 30.0
    ask_time: Duration = 30.0
