import math
import re

import pytest
from pytest import approx

import dtess
from tests.blind import Blind
from tests.planner import Picture
from tests.plays import WITH_VOLTAGES
from tests.restorers import WITH_FREQUENCY
from tests.trainees import best_orders, idle, work

BUNDLED = [item.name for item in dtess.catalog() if item.kind == "exercise"]
EXERCISES = [name for name in BUNDLED if name not in (*WITH_VOLTAGES, *WITH_FREQUENCY)]


def heads_for_a_trip(desk):
    return desk._session.timeline.simulator.window_s(desk._session.state) < math.inf


def test_there_are_eight_without_voltages_of_rising_difficulty():
    briefings = [dtess.exercise(name, store=None)._session.setup.briefing for name in EXERCISES]
    assert sorted(briefing.difficulty for briefing in briefings) == [*range(1, 9)]
    assert all(briefing.goal and briefing.briefing and briefing.hints for briefing in briefings)


@pytest.mark.parametrize("name", EXERCISES)
def test_each_can_be_won_with_a_minute_to_think_and_doing_nothing_is_worse(name):
    won = work(dtess.exercise(name, store=None), 60, looks=heads_for_a_trip)
    lost = idle(dtess.exercise(name, store=None))
    assert (won.won, lost.won) == (True, False)
    assert lost.achieved.peak_loss_mw > won.achieved.peak_loss_mw + 50
    assert lost.scorecard.score == 0


@pytest.mark.parametrize("name", EXERCISES)
def test_the_live_grid_does_what_the_event_tree_does(name):
    live = idle(dtess.exercise(name, store=None))
    tree = dtess.run(name, 1, settings={"rules.horizon": f"{live.duration_s}s"}, store=None)
    assert live.achieved.final_loss_mw == approx(tree.expected_loss_mw, abs=1e-6)
    assert [entry.time_s for entry in live.log if entry.kind == "trip"] == approx(
        [node.time_s for node in tree.nodes if node.tripped]
    )


def test_without_shedding_the_last_one_is_lost():
    def only_units(desk):
        return [order for order in best_orders(desk) if order.kind == "set_unit"] or best_orders(
            desk
        )

    assert not work(dtess.exercise("shed-early", store=None), 0, only_units).won


@pytest.mark.parametrize("operator", ["expert", "novice-supervised", "operator-a"])
def test_a_model_can_play_and_its_record_replays(operator):
    # Even an expert is too late here three times in ten, but not with this seed.
    result = dtess.exercise("islanding", operator=operator, seed=0).finish()
    assert (result.mode, result.won) == ("demonstration", True)
    assert result.scorecard.response_s > 60
    kinds = {entry.kind for entry in result.log}
    assert "order" in kinds
    assert ("thought" in kinds) == (operator != "operator-a"), "only IDAC thinks"
    assert dtess.people() == []


@pytest.mark.parametrize("name", EXERCISES)
def test_each_teaches_something_and_a_plan_of_ones_own_scores_well(name):
    assert "teaches nothing" not in " ".join(dtess.check(name).warnings)
    desk = dtess.exercise(name, store=None)
    result = work(
        desk, 50, lambda at: (it := Picture(at)).orders(it.hasty()), looks=heads_for_a_trip
    )
    assert result.won
    assert result.scorecard.score >= 85


@pytest.mark.parametrize("name", EXERCISES)
def test_the_hinted_plan_wins_as_it_is_read_and_typed(name):
    def typed(desk):
        while not (hint := desk.hint()).startswith("The best plan now"):
            pass
        desk.wait(30)
        plan = hint.partition(". ")[0]
        units = re.findall(r"set unit (\d+) to ([\d.]+) MW", plan)
        loads = re.findall(r"shed ([\d.]+) MW at bus (\d+)", plan)
        assert 0 < len(units + loads) <= 9
        return [dtess.Order("set_unit", int(unit), float(mw)) for unit, mw in units] + [
            dtess.Order("shed_load", int(bus), float(mw)) for mw, bus in loads
        ]

    assert work(dtess.exercise(name, store=None), 20, typed, looks=heads_for_a_trip).won


@pytest.mark.parametrize("name", ["islanding", "silent-alarms", "storm", "shed-early"])
@pytest.mark.slow(but=["islanding", "silent-alarms"])
def test_above_difficulty_4_no_rote_wins(name):
    beforehand = dtess.exercise(name, store=None)
    beforehand.order(dtess.Order("set_unit", 23, 250))
    assert not beforehand.finish().won
    for table in ("ranked", "units", "lower", "loads"):
        assert not Blind(table, 1.5, 30).play(dtess.exercise(name, store=None)).won
