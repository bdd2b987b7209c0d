"""How likely each kind of response is, and when it comes, without working out any plan."""

from dataclasses import replace
from typing import Any

from dtess.dispatcher.idac.mind import Mind
from dtess.dispatcher.idac.responding import Responding
from dtess.dispatcher.idac.thinking import Task, choose
from dtess.dispatcher.idac.weighing import Ready
from dtess.dispatcher.idac.working import ERRORS
from dtess.dispatcher.protocol import Response
from dtess.simulator.orders import Order

_AFTER = {kind: Mind(last=kind) for kind in ERRORS}


class Odds(Responding):
    """Its responses have true probabilities, times and kinds, and orders that mean nothing.

    The decision may come from another person's tree. A task that is under way there is then
    taken over, with the time that has been spent on it.
    """

    def responses(self) -> list[Response]:
        if self.mind.task and self.view.troubled:
            own = choose(self.team, self.view.picture, self.mind.tried)
            if isinstance(own, Task):
                return [*self._acting(1.0, replace(self.mind.task, efforts=own.efforts))]
        return super().responses()

    def _ready(self, task: Task, after_s: float) -> Ready:
        """Each time gets an amount of its own, so that no two times are merged."""
        return Ready(after_s, (Order("shed_load", 0, after_s),))

    def _wrongly(self, kind: str, ready: Ready, probability: float, **why: Any) -> Response:
        return Response(probability, kind, (), ready.after_s, memory=_AFTER[kind])
