"""An assessment series: short emergencies that are drawn from a study's outages, no two alike."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from random import Random
from typing import Any

from dtess.inputs.errors import refusal
from dtess.inputs.words import quoted
from dtess.records.attempts import Journal
from dtess.records.database import check_store
from dtess.records.store import DEFAULT_STORE
from dtess.simulator.settings import Allowable
from dtess.study.definition import Briefing, Settings, Study, StudySource, load_study
from dtess.study.recording import StorePath
from dtess.training.desk import Desk, set_up
from dtess.training.drawing import Drawing
from dtess.training.session import Session
from dtess.training.setup import Series, Setup

USUAL_LENGTH, _LONGEST = 12, 50
_ALLOWABLE_S = {"long": 900.0, "short": 720.0, "critical": 600.0}
_SHORTEST_S = 240.0


def series(
    study: StudySource,
    trainee: str = "script",
    *,
    length: int = USUAL_LENGTH,
    seed: int | None = None,
    settings: Settings | None = None,
    store: StorePath = DEFAULT_STORE,
) -> Iterator[Desk]:
    """A desk for each emergency in turn. Without a `seed`, no series is like another."""
    first = first_of_series(load_study(study, settings), trainee, length, seed)
    if store is not None:
        check_store(Path(store))

    def desks(setup: Setup | None) -> Iterator[Desk]:
        while setup:
            yield Desk(Session.begin(setup, None if store is None else Journal(Path(store))))
            setup = next_in_series(setup)

    return desks(first)


def first_of_series(
    study: Study, trainee: str, length: int, seed: int | None, **more: Any
) -> Setup:
    """`more` are keys of the `Seat`."""
    if not isinstance(length, int) or not 1 <= length <= _LONGEST:
        raise refusal("length", f"{quoted(length)} is not a number from 1 to {_LONGEST}")
    if study.file.rules.restoration:
        what = "a series times responses to overloads, and has no restoration"
        raise refusal(study.name, f"{what}; choose a study without rules.restoration")
    seat = set_up(study, trainee, "assessment", None, 0, **more).seat
    # Every overload must be pressing, and leave time for a response that can be measured.
    allowed = {
        band: f"{seconds if _SHORTEST_S <= seconds <= most_s else most_s}s"
        for band, most_s in _ALLOWABLE_S.items()
        for seconds in [getattr(study.file.rules.allowable, band)]
    }
    rules = study.file.rules.model_copy(update={"allowable": Allowable.model_validate(allowed)})
    if rules.flow == "ac" and not _SHORTEST_S <= rules.voltage.allowable <= _ALLOWABLE_S["long"]:
        voltage = rules.voltage.model_copy(update={"allowable": _ALLOWABLE_S["long"]})
        rules = rules.model_copy(update={"voltage": voltage})
    study = replace(study, file=study.file.model_copy(update={"rules": rules}))
    drawn = Series(emergencies=tuple(Drawing(study, Random(seed)).emergencies(length)))
    return _at(Setup(study, seat), drawn)


def next_in_series(setup: Setup) -> Setup | None:
    drawn = setup.seat.series
    if drawn is None or drawn.position + 1 >= len(drawn.emergencies):
        return None
    return _at(setup, drawn.model_copy(update={"position": drawn.position + 1}))


def _at(setup: Setup, drawn: Series) -> Setup:
    emergency = drawn.emergencies[drawn.position]
    briefing = {
        "title": f"Emergency {drawn.position + 1} of {len(drawn.emergencies)}",
        "goal": "Keep the grid secure, and lose as little load as you can.",
        "briefing": "Something is about to trip. Once the grid is secure, the exercise ends.",
        "duration": "25min",
        "end_when_secure": "45s",
    }
    changes = {"conditions": emergency.conditions, "events": (emergency.event,)}
    file = setup.study.file.model_copy(
        update=changes | {"exercise": Briefing.model_validate(briefing)}
    )
    seat = setup.seat.model_copy(update={"series": drawn, "retries": 0, "trainers_retries": 0})
    return Setup(replace(setup.study, file=file), seat)
