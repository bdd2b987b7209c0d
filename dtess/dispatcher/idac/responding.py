"""One decision of the IDAC operator, with the orders of everything that can come of it."""

from dataclasses import dataclass, field

from dtess.dispatcher.idac import slips
from dtess.dispatcher.idac.leisure import is_at_leisure
from dtess.dispatcher.idac.slips import Orders
from dtess.dispatcher.idac.thinking import Task, plan
from dtess.dispatcher.idac.weighing import Ready, Weighing
from dtess.dispatcher.protocol import Decision
from dtess.simulator.ramping import is_moving
from dtess.simulator.state import State


@dataclass
class Responding(Weighing[Decision]):
    _readied: dict[float, Ready] = field(default_factory=dict)

    def _leaves_time(self, task: Task) -> bool:
        return is_at_leisure(self.decision, task, self.team.parameters.scan_interval)

    def _ready(self, task: Task, after_s: float) -> Ready:
        """If no unit is moving, a plan that sheds nothing serves at any earlier time as well."""
        if after_s not in self._readied:
            later = (it for it in self._readied.values() if it.after_s > after_s and it.orders)
            known = next((it.orders for it in later if not it.shed_mw), None)
            orders = (
                known
                if known and not is_moving(self.decision.state)
                else plan(self.decision, self.team, task, self._state(after_s))
            )
            self._readied[after_s] = Ready(after_s, orders)
        return self._readied[after_s]

    def _spoiled(self, kind: str, ready: Ready) -> tuple[Orders, str]:
        simulator, state = self.decision.simulator, self._state(ready.after_s)
        return slips.spoiled(kind, simulator, self.team.parameters, state, ready.orders or ())

    def _holds_for_sure(self) -> bool:
        return self.decision.simulator.rules.emergency_dispatch != "one-step"

    def _state(self, after_s: float) -> State:
        return self.decision.simulator.wait(self.decision.state, after_s)
