"""An assessment series: short emergencies that are drawn from a study's outages, no two alike."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

import numpy as np

from dtess.grid.model import numbers
from dtess.inputs.errors import InputError, refusal
from dtess.inputs.words import quoted
from dtess.records.attempts import Journal
from dtess.records.database import check_store
from dtess.records.store import DEFAULT_STORE
from dtess.simulator.events import Event
from dtess.simulator.settings import Allowable
from dtess.study.definition import Briefing, Settings, Study, StudySource, load_study
from dtess.study.recording import StorePath
from dtess.sweeps.screen import branch_outcomes
from dtess.training.desk import Desk, set_up
from dtess.training.judging.best import TRIFLE_MW, Best
from dtess.training.session import Session
from dtess.training.setup import Emergency, Series, Setup

USUAL_LENGTH, _LONGEST = 12, 50
_LOADS = (0.94, 1.04)
_LEAD_IN_S = (5, 20)
_LEAST_LOADING = 1.02
_ALLOWABLE_S = {"long": 900.0, "short": 720.0, "critical": 600.0}
_SHORTEST_S = 240.0
_TRIES_FOR_A_NEW_ONE, _MOST_TRIES, _LOOKED_AT = 3, 40, 5
_TIGHTER = 0.93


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
    study: Study, trainee: str, length: int, seed: int | None, served: bool = False
) -> Setup:
    if not isinstance(length, int) or not 1 <= length <= _LONGEST:
        raise refusal("length", f"{quoted(length)} is not a number from 1 to {_LONGEST}")
    seat = set_up(study, trainee, "assessment", None, 0, served=served).seat
    # Every overload must be pressing, and leave time for a response that can be measured.
    allowed = {
        band: f"{seconds if _SHORTEST_S <= seconds <= most_s else most_s}s"
        for band, most_s in _ALLOWABLE_S.items()
        for seconds in [getattr(study.file.rules.allowable, band)]
    }
    rules = study.file.rules.model_copy(update={"allowable": Allowable.model_validate(allowed)})
    study = replace(study, file=study.file.model_copy(update={"rules": rules}))
    drawn = Series(emergencies=tuple(_Drawing(study, Random(seed)).emergencies(length)))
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


@dataclass
class _Drawing:
    """Each emergency has a load of its own. Where the grid has too few, a branch is taken out for
    maintenance beforehand, and after that the ratings are lowered."""

    study: Study
    random: Random

    def __post_init__(self) -> None:
        self._met: list[tuple[int, int, int | None]] = []
        """The branch that trips, the one that it overloads most, and the one that is out."""
        self._tightness = 1.0

    def emergencies(self, length: int) -> Iterator[Emergency]:
        if np.isinf(self.study.base.continuous_mw).all():
            what = "it has no ratings, so nothing can overload; set conditions.derive_ratings"
            raise refusal(self.study.name, what)
        for done in range(length):
            if not (found := next(filter(None, map(self._try, range(_MOST_TRIES))), None)):
                what = f"it has only {done} different emergencies; ask for a shorter series"
                raise refusal(self.study.name, what)
            yield found

    def _try(self, tries: int) -> Emergency | None:
        study, random, given = self.study, self.random, self.study.file.conditions
        if tries > _TRIES_FOR_A_NEW_ONE:
            self._tightness *= _TIGHTER
        out = random.choice(numbers(study.base.closed)) if tries % 4 else None
        changes = {
            "dispatch": "secure",
            "load_scale": round(given.load_scale * random.uniform(*_LOADS), 3),
            "rating_scale": round(given.rating_scale * self._tightness, 3),
            "branches_out": (*given.branches_out, *filter(None, [out])),
        }
        conditions = given.model_copy(update=changes)
        varied = replace(study, file=study.file.model_copy(update={"conditions": conditions}))
        try:
            unsound = varied.base.losses.total > study.base.losses.total + TRIFLE_MW
        except InputError:
            unsound = True
        if unsound:
            self._tightness = min(self._tightness / _TIGHTER, 1.0)
            return None
        for met in self._candidates(varied, out, tries >= _TRIES_FOR_A_NEW_ONE)[:_LOOKED_AT]:
            event = Event.model_validate(
                {"at": f"{random.randint(*_LEAD_IN_S)}s", "trip_branch": met[0]}
            )
            state = varied.simulator.apply(varied.base, [event])
            if (
                varied.simulator.window_s(state) < math.inf
                and Best(varied.simulator).prospect(state).plan
            ):
                self._met.append(met)
                return Emergency(conditions=conditions, event=event)
        return None

    def _candidates(
        self, varied: Study, out: int | None, settling: bool
    ) -> list[tuple[int, int, int | None]]:
        """Those whose overloaded branch was met least come first. A trip that was met comes again
        only when `settling` for it, and then with another branch out."""
        found, closed = branch_outcomes(varied, varied.base), numbers(varied.base.closed)
        found = found[found["loading"] > _LEAST_LOADING]
        trips, overloads = ([met[k] for met in self._met] for k in (0, 1))
        pairs = {(met[0], met[2]) for met in self._met}
        candidates = [
            (closed[position], worst + 1, out)
            for position, worst in zip(
                found["position"].tolist(), found["worst"].tolist(), strict=True
            )
            if (closed[position], out) not in pairs and (settling or closed[position] not in trips)
        ]
        self.random.shuffle(candidates)
        return sorted(candidates, key=lambda it: (trips.count(it[0]), overloads.count(it[1])))
