"""One study under either flow, and where DC misjudges an outage."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

import numpy as np

from dtess.cascade.branching import Cascade
from dtess.results.sweep_flows import (
    DIFFERENT_MW,
    DIFFERENT_SHARE,
    VERDICTS,
    FlowComparison,
    FlowTotals,
)
from dtess.screening.ac_outcomes import collapsed_mw, has_collapsed
from dtess.screening.outcomes import beyond_standing_mw
from dtess.simulator.events import Event
from dtess.simulator.state import TOLERANCE_MW
from dtess.study.definition import Study
from dtess.study.securing import Securing

_NO_SOLUTION = "no solution"
_TROUBLES = (_NO_SOLUTION, "lost load", "overload", "low voltage", "high voltage")


def with_flow(study: Study, flow: Literal["dc", "ac"]) -> Study:
    if study.file.rules.flow == flow:
        return study
    rules = study.file.rules.model_copy(update={"flow": flow})
    return replace(study, file=study.file.model_copy(update={"rules": rules}), securing=Securing())


def troubles(cascade: Cascade, event: Event) -> set[str]:
    """What the cascade's one event brings about at once, beyond what its base case has."""
    base, state, grid = cascade.base, cascade.start().state, cascade.simulator.grid
    lost_mw = state.losses.total - base.losses.total
    over = np.abs(state.flow_mw) > beyond_standing_mw(base) + TOLERANCE_MW
    found: dict[str, object] = {"overload": over.any()}
    if state.ac:
        lost_mw -= collapsed_mw(base, state)
        found[_NO_SOLUTION] = has_collapsed(grid, event.applied(grid, base), state)
        found |= {"low voltage": state.ac.low.any(), "high voltage": state.ac.high.any()}
    found["lost load"] = lost_mw > TOLERANCE_MW
    return {trouble for trouble, seen in found.items() if seen}


def compared(
    dc_trouble: Iterable[str], ac_trouble: Iterable[str], dc_mw: float, ac_mw: float
) -> FlowComparison:
    dc, ac, verdict = set(dc_trouble), set(ac_trouble), "agrees"
    if ac - dc:
        verdict = "missed"
    elif dc - ac:
        verdict = "false_alarm"
    elif abs(dc_mw - ac_mw) > max(DIFFERENT_MW, DIFFERENT_SHARE * max(dc_mw, ac_mw)):
        verdict = "loss_differs"
    of_dc, of_ac = (tuple(it for it in _TROUBLES if it in seen) for seen in (dc, ac))
    return FlowComparison(verdict, of_dc, of_ac, dc_mw)


def counted(one: FlowComparison) -> FlowTotals:
    counts = {verdict: int(verdict == one.verdict) for verdict in VERDICTS}
    return FlowTotals(**counts, dc_total_expected_loss_mw=one.dc_expected_loss_mw)
