from pathlib import Path

import pytest

import dtess

RESULTS = {
    "flow": (lambda: dtess.flow("rts79-stressed", trip_branch=7), "flow_mw", "branch 23 (14-16)"),
    "run": (lambda: dtess.run("paper-cascade"), "probability", "fitted"),
    "sweep": (lambda: dtess.sweep("rts79-stressed"), "avoidable_time_mw", "119.7"),
    "quiet sweep": (lambda: dtess.sweep("rts79"), "event", "No outage costs load."),
    "samples": (lambda: dtess.run("rts79-stressed", samples=9), "loss_mw", "9 samples"),
    "whatif": (lambda: dtess.whatif("rts79-stressed", "operator-b"), "removed_loss_mw", "training"),
    "tchra": (lambda: dtess.hra.evaluate("tchra"), "working_time_h", "0.00034"),
    "pchra": (lambda: dtess.hra.evaluate("pchra"), "influence", "time of day"),
    "echra": (lambda: dtess.hra.evaluate("echra"), "allowable_time_s", "0.341"),
    "ahp": (lambda: dtess.hra.evaluate("ahp"), "weight", "teamwork"),
    "slim": (lambda: dtess.hra.evaluate("slim"), "rating", ">0.01<"),
    "therp": (lambda: dtess.hra.evaluate("therp"), "fails_too", "moderate"),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_every_result_has_a_table_and_a_plot(kind):
    compute, column, label = RESULTS[kind]
    result = compute()
    assert result.to_frame()[column].notna().all()
    result.plot("plot.svg")
    assert label in Path("plot.svg").read_text("utf-8")
