"""A crew at its task: the errors that it may make, and whether it is done in time."""

from collections.abc import Iterator

from dtess.dispatcher.idac.mind import Mind
from dtess.dispatcher.idac.team import Chance, Team
from dtess.dispatcher.idac.thinking import Task
from dtess.dispatcher.protocol import Cause
from dtess.hra.cream import any_of

MOST_TRIES = 3
ERRORS: dict[str, Cause] = {
    "misdiagnosis": "decision",
    "inadequate_plan": "decision",
    "wrong_object": "action",
    "missed_order": "action",
    "wrong_switching": "action",
    "over_shedding": "decision",
}
NEGLIGIBLE = 1e-5
"""A tree has no error that leads below this, and a rarer sequence no longer branches on time."""


class Work:
    def __init__(self, team: Team, mind: Mind, task: Task) -> None:
        self.team, self.mind, self.task, self._caught = team, mind, task, 0.0
        self._unready = task.unreadiness()
        if team.crew.supervisor and not task.spent_s:
            chances = self.chances(team.parameters.orders_per_plan)
            self._caught = any_of(chance.caught for _, chance in chances)

    def chances(self, orders: int) -> Iterator[tuple[str, Chance]]:
        """A correction is made with care. It can shed too much once, and has no other error."""
        tried = self.mind.tried
        for kind in {"over_shedding"} - set(tried) if tried else ERRORS:
            if ERRORS[kind] == "decision":
                yield kind, self.team.decision_error(kind, self.task.advised)
            else:
                yield kind, self.team.action_error(kind, 1 if kind == "wrong_switching" else orders)

    def done_by(self, seconds: float) -> float:
        """An error that the supervisor catches costs the time of the check."""
        done = 1 - self._unready(seconds)
        if not (caught := self._caught):
            return done
        checked = 1 - self._unready(seconds - self.team.crew.check_time)
        return (1 - caught) * done + caught * checked

    def takes_the_likelier_way(self, weight: float) -> bool:
        return weight < NEGLIGIBLE and self.team.parameters.cognitive_errors

    def blamed(self, stale: bool) -> Cause:
        """What a loss is put down to that follows from orders without an error."""
        if self.mind.tried and self.mind.blame != "time":
            return self.mind.blame
        return "information" if stale else "decision"
