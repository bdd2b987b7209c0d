"""The stages along the path on which the dispatcher never acts, however unlikely it is."""

from dtess.cascade.branching import Cascade
from dtess.cascade.situation import Situation
from dtess.dispatcher.protocol import Decision, Response
from dtess.results.tree import Stage
from dtess.simulator.emergency_dispatch.plan import no_plan


def idle_stages(cascade: Cascade) -> tuple[Stage, ...]:
    stages = []
    situation = cascade.start()
    while cascade.ending(situation) is None:
        if (decision := cascade.decision(situation)) is None:
            situation = cascade.branches(situation, 1.0)[0][1]
            continue
        plan, state = decision.plan(), situation.state
        after = cascade.after(situation, decision, _idling(cascade, decision))
        stages.append(
            Stage(
                number=after.stages,
                time_s=state.time_s,
                overloaded=decision.overloaded,
                dead_buses=state.dead_buses(decision.grid),
                window_s=decision.window_s,
                span_s=decision.span_s,
                failure_probability=_failure_probability(cascade, situation),
                loss_if_stabilized_mw=state.losses.total + plan.shed_mw if plan else None,
                note="" if plan else no_plan(state),
                sagging=decision.sagging,
            )
        )
        situation = after
    return tuple(stages)


def _idling(cascade: Cascade, decision: Decision) -> Response:
    """The likeliest way in which the operator lets the span pass."""
    responses = cascade.operator.respond(decision)
    idle = [response for response in responses if not response.orders and response.after_s is None]
    return max(idle, key=lambda response: response.probability, default=Response(0.0, ""))


def _failure_probability(cascade: Cascade, start: Situation) -> float:
    """The probability that the stage is not mastered by the end of its span."""
    failure, waiting = 0.0, [(1.0, start)]
    budget = cascade.simulator.rules.max_nodes
    while waiting:
        probability, situation = waiting.pop()
        for share, after in cascade.branches(situation, probability):
            budget -= 1
            goes_on = after.stage and not cascade.ending(after) and cascade.decision(after)
            if goes_on and budget > 0 and probability * share > 1e-12:
                waiting.append((probability * share, after))
            elif after.stage or after.failures > start.failures:
                failure += probability * share
    return failure
