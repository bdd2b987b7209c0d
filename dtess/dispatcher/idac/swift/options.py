"""What can come of a decision, from a glance at it. No plan depends on when it is ready."""

from dataclasses import dataclass
from typing import NamedTuple, cast

from dtess.dispatcher.idac.leisure import leaves_time
from dtess.dispatcher.idac.mind import Mind
from dtess.dispatcher.idac.slips import Orders
from dtess.dispatcher.idac.thinking import Task
from dtess.dispatcher.idac.weighing import Ready, Weighing
from dtess.dispatcher.idac.working import MOST_TRIES, Work
from dtess.dispatcher.protocol import RARE, Cause, Response
from dtess.simulator.orders import Order

_ANY_ORDER = Order("set_unit", 0)


class Option(NamedTuple):
    """A response on a grid at rest with no event to come, without its orders and words."""

    probability: float
    after_s: float | None
    doing: str
    """'right' for the emergency dispatch, the name of an error, or nothing."""
    cause: Cause
    memory: object


class Window(NamedTuple):
    """An `Occasion` that no event cuts short."""

    window_s: float
    span_s: float
    failures: int
    weight: float
    random: None = None


@dataclass
class Options(Weighing[Window]):
    buses: int
    orders: int
    """How many the plan has."""

    @property
    def _task(self) -> Task | str:
        return self.mind.task or self._chosen

    @property
    def recalls(self) -> bool:
        task = self._task
        return isinstance(task, Task) and task.strategy == "recall"

    @property
    def margin(self) -> float:
        """What a plan that sheds at all sheds more, as a share of the worst branch's rating."""
        task = self._task
        by_the_book = isinstance(task, Task) and task.strategy == "procedure"
        return self.team.parameters.procedure_margin * by_the_book

    def listed(self) -> tuple[Option, ...]:
        """Those that keep the topology come last, and the right orders at the very end."""
        task = self._task
        if not isinstance(task, Task):
            return self._of(self.responses())
        unaware = self.mind.unaware_s is not None and not self.mind.aware
        spent = len(self.mind.tried) >= MOST_TRIES and not self.mind.task
        if self.decision.weight > RARE or unaware or spent:
            return self._of(self.responses())
        return self._race(task)

    def _race(self, task: Task) -> tuple[Option, ...]:
        """In a rare sequence the dispatch comes in time, at no matter which, or it does not."""
        work, window_s = Work(self.team, self.mind, task), self.decision.window_s
        late = 1 - work.done_by(window_s)
        if work.takes_the_likelier_way(self.decision.weight):
            late = float(late > 0.5)
        busy = Mind(task=task.after(window_s)) if self.team.parameters.works_through_trips else None
        options = (
            Option(late, None, "", self.mind.blame, busy),
            Option(1 - late, 0.0, "right", work.blamed(stale=False), None),
        )
        return tuple([it for it in options if it.probability])

    def _of(self, responses: list[Response]) -> tuple[Option, ...]:
        options = [
            Option(it.probability, it.after_s, _doing(it), it.cause, it.memory)
            for it in responses
            if it.probability
        ]
        options.sort(key=_rank)
        return tuple(options)

    def _leaves_time(self, task: Task) -> bool:
        scan_s = self.team.parameters.scan_interval
        return leaves_time(self.buses, self.decision.window_s, task, scan_s)

    def _ready(self, task: Task, after_s: float) -> Ready:
        return Ready(after_s, (_ANY_ORDER,) * self.orders)

    def _spoiled(self, kind: str, ready: Ready) -> tuple[Orders, str]:
        return (_ANY_ORDER,), ""


def _rank(option: Option) -> int:
    keeps = option.after_s is not None and option.doing != "wrong_switching"
    return keeps + (option.doing == "right")


def _doing(response: Response) -> str:
    return cast(Mind, response.memory).last if response.orders else ""
