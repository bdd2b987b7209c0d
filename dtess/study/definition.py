"""A study: a grid with its conditions, rules and scripted events."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, Self, cast, get_args

from pydantic import Field, model_validator

from dtess.cascade.branching import Cascade
from dtess.dispatcher.profiles import Profile
from dtess.dispatcher.protocol import Operator
from dtess.grid.formats.choice import read_grid
from dtess.grid.model import Grid
from dtess.inputs.bundled import bundled
from dtess.inputs.caching import cached_property
from dtess.inputs.durations import Duration, OpenDuration
from dtess.inputs.errors import InputError, Problem, advice, raise_if_any, refusal
from dtess.inputs.schema import (
    OneOrMany,
    Section,
    Whole,
    lookup,
    raise_all,
    repeated_names,
    validate,
)
from dtess.inputs.toml import overridden, read_toml
from dtess.inputs.words import named, quoted
from dtess.powerflow.dc import SolverError
from dtess.simulator.ac.settings import Fittings
from dtess.simulator.agenda import Agenda
from dtess.simulator.base_case import base_case
from dtess.simulator.breakers import Breakers
from dtess.simulator.choice import simulator_for
from dtess.simulator.engine import Simulator, SolverName
from dtess.simulator.events import Event
from dtess.simulator.first_edition import FirstEditionSimulator
from dtess.simulator.settings import Conditions, Megawatts, Rules
from dtess.simulator.state import State
from dtess.simulator.stored_flow import stored_flow_warnings
from dtess.study.attachments import TABLES, Equipment, Job, OwnRemedy, Protection, with_models_read
from dtess.study.reliability import Rates, breakers, rates
from dtess.study.securing import Securing
from dtess.version import RULES_EDITION

StudySource = Any
"""A bundled name, the path of a study or a grid, or a pandapower net."""

Settings = Mapping[str, Any]
"""Keys of a study file to set, dotted or nested."""


class Briefing(Section):
    """The `[exercise]` table: what a study needs to be played by a person."""

    title: str = ""
    goal: str = ""
    briefing: str = ""
    hints: Annotated[tuple[str, ...], OneOrMany] = ()
    difficulty: Annotated[Whole, Field(ge=1, le=10)] = 1
    duration: Annotated[Duration, Field(ge=1, le=7 * 86_400)] = 1800.0
    tolerance_mw: Megawatts | None = None
    end_when_secure: OpenDuration = math.inf
    """How long after the last step it finishes by itself, with no trip and no event ahead."""
    title_in_assessment: bool = False
    """Whether an assessment shows the title and the goal, since they give nothing away."""


class StudyFile(Section):
    case: str
    note: str = ""
    conditions: Conditions = Field(default_factory=Conditions)
    rules: Rules = Field(default_factory=Rules)
    events: tuple[Event, ...] = ()
    equipment: tuple[Equipment, ...] = ()
    protection: tuple[Protection, ...] = ()
    jobs: tuple[Job, ...] = ()
    remedies: tuple[OwnRemedy, ...] = ()
    exercise: Briefing = Field(default_factory=Briefing)

    @model_validator(mode="after")
    def _names_fit(self) -> Self:
        names = [each.name for table in TABLES for each in getattr(self, table) if each.name]
        known = ["operator", *names]
        unknown = [
            f"remedy {quoted(it.name)}: nothing is named {quoted(it.of)}; {advice(it.of, known)}"
            for it in self.remedies
            if it.of not in known
        ]
        raise_all([*repeated_names([name.casefold() for name in names]), *unknown])
        return self


@dataclass(frozen=True)
class Study:
    name: str
    grid: Grid
    file: StudyFile
    solver: SolverName = "sparse"
    reading_warnings: tuple[str, ...] = ()
    edition: int = RULES_EDITION
    """Of the rules. Only a stored attempt has an earlier one."""
    securing: Securing = field(default_factory=Securing, compare=False, repr=False)
    """Copies of the study share it."""

    @cached_property
    def simulator(self) -> Simulator:
        kind = FirstEditionSimulator if self.edition == 1 else simulator_for
        return kind(self.grid, self.file.rules, self.solver)

    @cached_property
    def rates(self) -> dict[str, Rates]:
        return rates(self.grid, self.file.equipment)

    @cached_property
    def breakers(self) -> Breakers:
        return breakers(self.grid, self.file.protection)

    @property
    def base(self) -> State:
        return self._base_case[0]

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        note = [self.file.note] if self.file.note else []
        of_grid = (*self.grid.warnings, *stored_flow_warnings(self.grid))
        if self.base.ac:
            from dtess.simulator.ac.stored_voltages import stored_voltage_warnings

            of_grid += (*stored_voltage_warnings(self.grid, self.file.rules),)
        return (*note, *self.reading_warnings, *of_grid, *self._base_case[1])

    def warnings_about(self, profile: Profile) -> tuple[str, ...]:
        """The profile's own, and its drills of outages that this grid does not have."""
        sizes = {"branch": len(self.grid.branches), "unit": len(self.grid.units)}
        sizes["link"] = len(self.grid.links)
        drills = getattr(profile.operator, "drilled", ()) if profile.document() else ()
        return profile.warnings + tuple(
            f"{profile.name} has drilled {noun} {number}, which this grid does not have."
            for noun, _, number in (drill.partition(" ") for drill in drills)
            if number and int(number) > sizes[noun]
        )

    @property
    def script_warnings(self) -> list[str]:
        events = self.file.events
        if not events:
            return ["The study has no events, so this is its base case. Try --trip-branch N."]
        branches = [k for event in events for k in event.trip_branch]
        units = [k for event in events for k in event.trip_unit]
        links = [k for event in events for k in event.trip_link]
        return [f"Tripping {remark}" for remark in self.idle_trips(branches, units, links)]

    def idle_trips(
        self, branches: Sequence[int], units: Sequence[int], links: Sequence[int] = ()
    ) -> list[str]:
        """Remarks, to follow the word 'tripping', on those that are out of service already."""
        idle = {
            "branch": [k for k in branches if not self.base.closed[k - 1]],
            "unit": [k for k in units if not self.base.unit_on[k - 1]],
            "link": [k for k in links if not self.base.link_on[k - 1]],
        }
        return [
            f"{named(noun, numbers)} changes nothing: out of service in the base case."
            for noun, numbers in idle.items()
            if numbers
        ]

    @cached_property
    def _base_case(self) -> tuple[State, list[str]]:
        try:
            return base_case(self.simulator, self.file.conditions, self.securing)
        except SolverError as error:
            raise refusal(f"{self.name}, base case", str(error)) from None

    def cascade(self, operator: Operator, events: Sequence[Event] | None = None) -> Cascade:
        """What follows from these events, or from the study's own."""
        script = Agenda.of(self.file.events if events is None else events)
        return Cascade(self.simulator, self.base, script, operator, breakers=self.breakers)

    def tripping(self, **trips: object) -> "Study":
        """The study with these trips at time 0 in place of its script, if there are any."""
        if not (given := {key: trip for key, trip in trips.items() if trip not in ((), [], None)}):
            return self
        try:
            event = validate(Event, given, "", self.grid)
        except InputError as error:
            flags = ", ".join(f"--{key.replace('_', '-')}" for key in given)
            raise InputError(*(Problem(flags, found.what) for found in error.problems)) from None
        return replace(self, file=self.file.model_copy(update={"events": (event,)}))


def load_study(
    source: StudySource, settings: Settings | None = None, solver: str = "sparse"
) -> Study:
    """Read and check a study. Raises `InputError` with the faults of the file and of its grid."""
    if solver not in get_args(SolverName):
        raise refusal(
            "--solver", f"{quoted(solver)} is unknown; {advice(solver, get_args(SolverName))}"
        )
    warnings: list[str] = []
    grid: Grid | None = None
    folder = Path()
    if isinstance(source, Mapping) and "bus" in source:
        from dtess.grid.formats.pandapower.reader import from_pandapower

        name = where = str(source.get("name") or "pandapower net")
        grid, document = from_pandapower(source, name, name), {"case": name}
    elif not isinstance(source, str | Path):
        raise refusal(quoted(source), "a study is a bundled name, a path or a pandapower net")
    elif is_study_file(source):
        path = (
            _bundled_studies().get(source.lower(), Path(source))
            if isinstance(source, str)
            else source
        )
        name, folder, document = path.stem, path.parent, read_toml(path, warnings)
        where = name if path in _bundled_studies().values() else str(path)
    else:
        grid = read_grid(_as_case(source), other_names=_bundled_studies())
        name, where, document = grid.name, str(source), {"case": str(source)}
    if settings:
        document, where = overridden(document, settings), f"{where} with --set"
    if lookup(settings or {}, "case"):
        grid, folder = None, Path()
    study = study_from(document, name, where, folder, grid)
    warnings += study.reading_warnings
    return replace(study, solver=cast(SolverName, solver), reading_warnings=tuple(warnings))


def study_from(
    document: Mapping[str, Any], name: str, where: str, folder: Path, grid: Grid | None = None
) -> Study:
    """A study from a file's keys. Its grid, unless given, is looked for from `folder`."""
    problems: list[Problem] = []
    if grid is None and isinstance(case := lookup(document, "case"), str):
        try:
            grid = read_grid(case.strip(), folder)
        except InputError as error:
            problems += [Problem(f"{where}, case: {p.where}", p.what) for p in error.problems]
    warnings: list[str] = []
    grid = grid and _fitted(grid, lookup(document, "conditions"))
    document = with_models_read(document, folder, where, problems, warnings)
    try:
        file = validate(StudyFile, document, where, grid)
    except InputError as error:
        problems[:0] = error.problems
    raise_if_any(problems)
    assert grid is not None
    return Study(name, grid, file, reading_warnings=tuple(warnings))


def _fitted(grid: Grid, conditions: object) -> Grid:
    """With the study's shunts and taps, which its events may name. Faults are reported later."""
    keys = conditions if isinstance(conditions, Mapping) else {}
    given = {key: it for key in Fittings.model_fields if (it := lookup(keys, key))}
    if not (given or grid.banks.of_study.any()):
        return grid
    try:
        return validate(Fittings, given, "", grid).fitted(grid)
    except InputError:
        return grid


def _bundled_studies() -> dict[str, Path]:
    return bundled("study") | bundled("exercise")


def is_study_file(source: str | Path) -> bool:
    is_bundled = isinstance(source, str) and source.lower() in _bundled_studies()
    return is_bundled or Path(source).suffix.lower() == ".toml"


def _as_case(source: str | Path) -> str:
    """A `Path` never means a bundled name."""
    return str(source.absolute()) if isinstance(source, Path) and source.is_dir() else str(source)
