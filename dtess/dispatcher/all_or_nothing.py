"""The `fixed` and `echra` operators, who apply the emergency dispatch or do nothing."""

from typing import Annotated, ClassVar, Literal

from dtess.dispatcher.protocol import Clearing, Decision, Response
from dtess.hra.curves import Curve, LognormalCurve, Spread
from dtess.hra.echra import Responder
from dtess.inputs.durations import format_duration
from dtess.inputs.schema import AnyCase, Probability, Section
from dtess.simulator.emergency_dispatch.plan import no_plan
from dtess.simulator.settings import Dispatch


class FixedOperator(Section):
    emergency_dispatch: ClassVar[Dispatch] = "one-step"
    model: Annotated[Literal["fixed"], AnyCase] = "fixed"
    failure_probability: Probability

    def respond(self, decision: Decision) -> list[Response]:
        working = f"The profile gives {self.failure_probability:g} for a whole stage"
        return _succeed_or_fail(decision, decision.spread(self.failure_probability), working)


NEVER_FAILS = FixedOperator.model_construct(failure_probability=0.0)


class EchraOperator(Responder):
    emergency_dispatch: ClassVar[Dispatch] = "one-step"
    model: Annotated[Literal["echra"], AnyCase] = "echra"
    spread: Spread | None = None
    """If given, times are lognormal around ECHRA's median, with this deviation of their log."""

    def respond(self, decision: Decision) -> list[Response]:
        curve: Curve = self.curve
        if self.spread:
            curve = LognormalCurve(curve.median_s, self.spread)
        failure = curve.failure_probability(decision.span_s, decision.waited_s)
        given = f", given none in {format_duration(decision.waited_s)}" if decision.waited_s else ""
        return _succeed_or_fail(
            decision,
            failure,
            self.median_working(),
            f"{curve.name}: no response in {format_duration(decision.span_s)}"
            f"{given}: {failure:.4g}",
        )


def _succeed_or_fail(decision: Decision, failure: float, *working: str) -> list[Response]:
    if (plan := decision.plan()) is None:
        return [Response(1.0, no_plan(decision.state))]
    interrupted = decision.span_s < decision.window_s
    return [
        Clearing(1 - failure, "dispatcher succeeds", plan.orders, working=working),
        Response(
            failure, "no response yet" if interrupted else "dispatcher fails", working=working
        ),
    ]
