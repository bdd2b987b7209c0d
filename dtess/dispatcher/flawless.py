"""The dispatcher who never fails, against whom avoidable loss is measured."""

from dataclasses import dataclass

from dtess.dispatcher.protocol import Clearing, Decision, Response
from dtess.simulator.emergency_dispatch.plan import Plan, no_plan
from dtess.simulator.settings import Dispatch, Rules


@dataclass(frozen=True)
class Flawless:
    """Sees the true state, and applies the emergency dispatch without delay."""

    emergency_dispatch: Dispatch
    polished: bool = True

    def plan(self, decision: Decision) -> Plan | None:
        if self.emergency_dispatch == "staged":
            return decision.simulator.staged.plan(decision.state, self.polished)
        return decision.plan()

    def respond(self, decision: Decision) -> list[Response]:
        if (plan := self.plan(decision)) is None:
            return [Response(1.0, no_plan(decision.state))]
        after_s = 0.0 if self.emergency_dispatch == "staged" else None
        return [Clearing(1.0, "dispatcher succeeds", plan.orders, after_s)]


def yardstick(operator: object, rules: Rules) -> Flawless:
    """With the study's emergency dispatch, or else with the operator's own."""
    own: Dispatch = getattr(operator, "emergency_dispatch", "one-step")
    return Flawless(rules.emergency_dispatch or own)
