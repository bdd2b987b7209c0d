"""How an attempt went, against the best that was possible and against doing nothing."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from dtess.inputs.caching import cached_property
from dtess.outputs.result import Result
from dtess.training.attendance import is_unattended
from dtess.training.judging import first_edition, verdict
from dtess.training.judging.members import MemberReport, reports
from dtess.training.judging.stakes import Stakes, stakes
from dtess.training.judging.terms import Judgment
from dtess.training.setup import Setup
from dtess.training.timeline import LogEntry, Timeline

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class ExerciseResult(Judgment, Result):
    id: str | None
    exercise: str
    title: str
    goal: str
    trainee: str
    mode: str
    finished_at: str
    """Empty for an attempt that was not played to its end."""
    duration_s: float
    log: tuple[LogEntry, ...] = field(repr=False)
    rules_edition: int = 1
    """Of the rules under which it was played and judged."""
    crew: tuple[MemberReport, ...] = ()
    """If a crew played it. Then `trainee` is the crew's name."""
    unattended: bool = False
    """The log shows no act of the trainee, so the seat may have been empty."""
    resumed_at_s: float = 0.0
    """The latest moment that it was taken back to. Above 0, the player knew what was coming."""

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "entry": number,
                "time_s": entry.time_s,
                "at": entry.at,
                "kind": entry.kind,
                "text": entry.text,
                "orders": "; ".join(map(str, entry.orders)),
                **({"person": entry.person} if self.crew else {}),
            }
            for number, entry in enumerate(self.log)
        ]

    def _draw(self, figure: "Figure") -> None:
        from dtess.outputs.canvas import BLUE, GRAY, GREEN, curve_axes

        score = self.scorecard.score
        title = f"{self.title}, {self.trainee}: "
        title += "no score" if score is None else f"score {score:.0f}"
        axes = curve_axes(figure, title, "Time in minutes", "Load lost in MW")
        for label, damage, color, style in (
            ("doing nothing", self.idle, GRAY, ":"),
            ("the planner" if self.scorecard.shares else "at best", self.best, GREEN, "--"),
            ("this attempt", self.achieved, BLUE, "-"),
        ):
            times_s, mw = zip(*damage.curve, (self.duration_s, damage.final_loss_mw), strict=True)
            axes.step([t / 60 for t in times_s], mw, style, where="post", color=color, label=label)
        axes.legend()


class Judge:
    """Of the attempts on one setup, under the edition of the rules that it names."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup

    @cached_property
    def stakes(self) -> Stakes:
        return stakes(self._setup)

    @property
    def tolerance_mw(self) -> float:
        if self._setup.study.edition == 1:
            return first_edition.tolerance_mw(self._setup)
        given = self._setup.briefing.tolerance_mw
        return self.stakes.tolerance_mw if given is None else given

    def debrief(
        self, identifier: str | None, timeline: Timeline, finished: bool = True
    ) -> ExerciseResult:
        """Of a timeline that has run to the exercise's end."""
        setup = self._setup
        if setup.study.edition == 1:
            judgment = first_edition.judge(setup, timeline)
        else:
            judgment = verdict.judge(setup, timeline, self.stakes)
        return ExerciseResult(
            **vars(judgment),
            id=identifier,
            exercise=setup.study.name,
            title=setup.title,
            goal=setup.briefing.goal,
            trainee=setup.seat.trainee,
            mode=setup.seat.mode,
            finished_at=timeline.log[-1].at if finished else "",
            duration_s=setup.briefing.duration,
            log=tuple(timeline.log),
            rules_edition=setup.study.edition,
            crew=reports(crew, timeline, judgment) if (crew := setup.seat.crew) else (),
            unattended=is_unattended(setup, timeline.log),
            resumed_at_s=max((e.time_s for e in timeline.log if e.kind == "retry"), default=0.0),
        )
