"""Playing an exercise from Python."""

from pathlib import Path
from typing import Any

from dtess.dispatcher.profiles import OperatorSource, load_profile
from dtess.inputs.errors import refusal
from dtess.inputs.schema import validate
from dtess.records.attempts import Journal
from dtess.records.database import check_store
from dtess.records.store import DEFAULT_STORE
from dtess.results.flow import FlowResult, flow_result
from dtess.simulator.orders import Order
from dtess.study.definition import Settings, Study, StudySource, load_study
from dtess.study.recording import StorePath
from dtess.training import aids, displays
from dtess.training.alarms import as_shown
from dtess.training.contingencies import Contingencies, contingencies
from dtess.training.crew import Crew
from dtess.training.debrief import ExerciseResult
from dtess.training.islands import IslandStatus, UnitStatus, island_states, unit_states
from dtess.training.next_outage import NextOutage
from dtess.training.session import NotAllowedError, Session
from dtess.training.setup import Seat, Setup
from dtess.training.timeline import LogEntry
from dtess.training.voltage_displays import Excursion, excursions


class Desk:
    """A trainee's desk. Time passes only in `wait`, `skip` and `finish`."""

    def __init__(self, session: Session) -> None:
        self._session = session

    @property
    def time_s(self) -> float:
        return self._session.time_s

    @property
    def finished(self) -> bool:
        return self._session.result is not None

    def telemetry(self) -> FlowResult:
        """The grid as the displays show it."""
        study = self._session.setup.study
        return flow_result(
            study.name, study.grid, study.file.rules, as_shown(self._session.state), ()
        )

    def overloads(self) -> list[displays.Overload]:
        return displays.overloads(self._session.timeline.simulator, self._session.state, False)

    def excursions(self) -> list[Excursion]:
        """The buses outside their voltage band, the most urgent first. Under DC there are none."""
        state = self._session.state
        return excursions(self._session.timeline.simulator, state, False) if state.ac else []

    def islands(self) -> list[IslandStatus]:
        """The live islands with their frequency, reserve and AGC, the largest first."""
        return island_states(self._session.timeline.simulator, self._session.state)

    def units(self) -> list[UnitStatus]:
        return unit_states(self._session.timeline.simulator, self._session.state)

    def alarms(self) -> list[LogEntry]:
        """Those that are not yet acknowledged."""
        return [self._session.log[number] for number in self._session.unacknowledged()]

    def acknowledge(self) -> None:
        self._session.acknowledge()

    def wait(self, seconds: float) -> None:
        if not self.finished:
            self._session.advance(seconds)

    def skip(self) -> None:
        """Go on to the next thing that happens, such as an alarm or a unit coming to run."""
        if not self.finished:
            self._session.skip()

    def order(self, *orders: Order) -> None:
        """Give all of these, or raise `OrderError` and give none."""
        self._session.order(orders)

    def preview(self, *orders: Order) -> FlowResult:
        """Study mode: the grid once the orders have taken effect, with the verdict as a warning."""
        preview, study = self._session.preview(orders), self._session.setup.study
        return flow_result(
            study.name, study.grid, study.file.rules, preview.state, (preview.verdict,)
        )

    def contingencies(self, *orders: Order) -> Contingencies:
        """What each next outage would do, as the displays have it or after a preview of orders."""
        session, study = self._session, self._session.setup.study
        require_contingencies(session)
        if not orders:
            return contingencies(NextOutage(study, as_shown(session.state)))
        session.require_aids()
        states = aids.with_and_without(study.simulator, session.state, orders)
        return contingencies(*(NextOutage(study, state) for state in states))

    def hint(self) -> str:
        return self._session.hint()

    def inject(self, **event: Any) -> None:
        """As the trainer: make something happen now, with the keys of a study's event."""
        self._session.inject(event)

    def retry(self, time_s: float = 0.0) -> None:
        """As the trainer: go back to that time. The attempt so far stays on record."""
        self._session = self._session.fork(time_s, by_trainer=True)

    def finish(self) -> ExerciseResult:
        """Play the rest with no further orders, and give the debrief."""
        return self._session.finish()


def require_contingencies(session: Session) -> None:
    if session.withheld:
        raise NotAllowedError("contingency analysis is off until the debrief")
    if not session.contingencies:
        raise NotAllowedError("the trainer has turned contingency analysis off")


def exercise(
    study: StudySource,
    trainee: str = "script",
    *,
    assessment: bool = False,
    operator: OperatorSource | None = None,
    seed: int = 0,
    settings: Settings | None = None,
    store: StorePath = DEFAULT_STORE,
) -> Desk:
    """Sit down at an exercise, or with `operator` watch a model play it."""
    mode = "assessment" if assessment else "training"
    setup = set_up(load_study(study, settings), trainee, mode, operator, seed)
    if store is not None:
        check_store(Path(store))
    return Desk(Session.begin(setup, None if store is None else Journal(Path(store))))


def set_up(
    study: Study, trainee: str, mode: str, operator: OperatorSource | None, seed: int, **more: Any
) -> Setup:
    keys = {"trainee": trainee, "mode": mode, "seed": seed, **more}
    if operator is not None:
        profile = load_profile(operator)
        if (document := profile.document()) is None:
            raise refusal(profile.name, "only a profile can play a demonstration")
        keys |= {"trainee": profile.name, "mode": "demonstration", "pilot": document}
    elif mode == "demonstration":
        raise refusal("operator", "a demonstration needs an operator to play it")
    if more.get("crew") is not None:
        if keys["mode"].lower() not in ("training", "assessment"):
            raise refusal("crew", "a crew plays in the mode training or assessment")
        crew = validate(Crew, more["crew"], "the crew")
        keys |= {"trainee": crew.name, "crew": crew}
    setup = Setup(study, validate(Seat, keys, "the desk"))
    setup.timeline()
    return setup
