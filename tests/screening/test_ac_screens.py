"""Screening under an AC flow."""

from itertools import combinations
from pathlib import Path
from random import Random

import numpy as np
import pytest
from pytest import approx

import dtess
from dtess.powerflow.ac.problem import UnsettledError
from dtess.screening.ac_batch import batch_for
from dtess.screening.ac_outcomes import ac_one_by_one
from dtess.screening.outcomes import beyond_standing_mw
from dtess.simulator.ac.engine import AcSimulator
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from dtess.sweeps.screen import branch_outcomes
from tests.support import MATPOWER, SLACK, write, write_grid

RTS, AC = MATPOWER / "case24_ieee_rts.m", {"rules.flow": "ac"}


def assert_same(found, expected):
    for name in expected.dtype.names:
        assert 1.0 * found[name] == approx(1.0 * expected[name], abs=1e-6), name


def decided_share(study, events, state=None):
    """Of the batch, which must agree with the engine."""
    state = state or study.base
    judging = beyond_standing_mw(state), True
    found = batch_for(study.simulator, state, *judging).outcomes(events)
    numbered = ((at, events[at]) for at in found["position"].tolist())
    assert_same(found, ac_one_by_one(study.simulator, state, numbered, *judging)[0])
    return len(found) / len(events)


def trips(study, size, most):
    every = list(combinations(range(1, len(study.grid.branches) + 1), size))
    return [Event(trip_branch=it) for it in Random(0).sample(every, min(most, len(every)))]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("case24_ieee_rts", {}),
        ("case24_ieee_rts", {"rules.islands": "main-only", "conditions.load_scale": 1.05}),
        ("case39", SLACK | {"rules.voltage.retakes": 0}),
        ("case118", {"conditions.derive_ratings": 1.5, "rules.voltage.retakes": 0}),
        ("case89pegase", SLACK | {"rules.voltage.reactive_limits": False}),
    ],
)
def test_the_batch_agrees_with_the_engine(name, settings):
    study = load_study(MATPOWER / f"{name}.m", AC | settings)
    assert decided_share(study, trips(study, 1, 60)) > 0.8
    assert decided_share(study, trips(study, 2, 30) + trips(study, 3, 10)) > 0.6


@pytest.mark.parametrize("balancing", ["governor", "slack"])
@pytest.mark.parametrize("seed", range(4))
def test_the_batch_balances_islands_as_the_engine_does(seed, balancing):
    """With an export, wind, a unit without a set point, and buses that are dead from the start."""
    random, size = np.random.default_rng(seed), 9
    ends = [(int(random.integers(bus)), bus) for bus in range(1, size - 1)] + [(0, 3), (1, 5)]
    buses = [f"{k},{mw},{mw / 4},{int(k == 0)}" for k, mw in enumerate(random.uniform(5, 30, size))]
    branches = [f"{a},{b},0.01,{random.uniform(0.03, 0.1)},0.02,50" for a, b in ends]
    units = [
        f"{bus},{mw},{most},{pu},-{mvar},{mvar},{dispatchable},{int(mw < 0)}"
        for bus, (mw, most, pu, mvar, dispatchable) in zip(
            [0, *random.permutation(np.arange(1, size - 1))[:5]],
            [
                (60, 200, 1.02, 90, 1),
                (40, 60, 1.03, 12, 1),
                (-15, 30, 1.0, 15, 1),
                (20, 20, 1.01, 10, 0),
                (10, 50, "", 10, 1),
                (25, 70, 1.0, 25, 1),
            ],
            strict=True,
        )
    ]
    grid = write_grid(
        " ".join(["bus,load_mw,load_mvar,reference", *buses]),
        " ".join(["from_bus,to_bus,r_pu,x_pu,b_pu,continuous_mw", *branches]),
        " ".join(
            ["bus,output_mw,max_mw,voltage_pu,min_mvar,max_mvar,dispatchable,external", *units]
        ),
    )
    study = load_study(grid, AC | {"rules.balancing": balancing})
    assert decided_share(study, trips(study, 1, 9) + trips(study, 2, 36)) > 0.4


def test_branch_outcomes_of_a_later_state_are_those_of_the_plain_path():
    ours, plain = (load_study("rts79-ac", solver=it) for it in ("sparse", "plain"))
    state = ours.simulator.apply(ours.base, [Event(trip_branch=(11,), trip_unit=(1,))])
    found = branch_outcomes(ours, state)
    assert found["position"].tolist() == list(range(37))
    assert_same(found, branch_outcomes(plain, state))
    assert decided_share(ours, trips(ours, 1, 38), state) > 0.7


def test_the_rts_has_the_voltages_of_pypower_and_pandapower():
    result = dtess.screen(RTS, events="all", settings=AC | SLACK)
    rows = {row.event: row for row in result.events}
    assert (result.screened, result.collapse_count, result.flow) == (71, 1, "ac")
    for event, bus, pu in (("branch 7", 3, 0.92499134), ("branch 27", 24, 0.89805002)):
        assert (rows[event].lowest_bus, rows[event].lowest_pu) == (bus, approx(pu, abs=1e-6))
    assert "branch 23" not in rows  # 0.9509 pu
    assert [row.event for row in result.events[:2]] == ["branch 10", "branch 27"]
    assert rows["branch 10"].collapse
    assert rows["branch 10"].collapse_mw > 0
    assert (rows["branch 5"].most_loaded_branch, rows["branch 5"].low_bus_count) == (10, 0)
    result.to_csv("screen.csv")
    assert "lowest_pu,lowest_bus" in Path("screen.csv").read_text("utf-8")
    assert "bus 24" in result.plot().rendered(".svg").decode()


def test_a_line_and_a_load_have_the_voltage_and_mva_of_the_closed_form():
    grid = write_grid(
        "bus,load_mw 1,0 2,200",
        "from_bus,to_bus,x_pu,continuous_mw 1,2,0.2,150 1,2,0.2,150",
        "bus,output_mw,max_mw,voltage_pu 1,200,500,1",
    )
    # Without reactive load V = cos(angle), and sin(2 angle) = 2 P X.
    pu = np.cos(np.arcsin(2 * 2.0 * 0.2) / 2)
    row = dtess.screen(grid, settings=AC).events[0]
    assert (row.lowest_bus, row.lowest_pu, row.low_bus_count) == (2, approx(pu), 1)
    assert row.max_loading_percent == approx(100 * 200 / pu / 150)


def test_lists_and_threads_give_the_plain_result():
    write("list.csv", "branch,unit,bus\n25+26,,\n7,23,\n,,8\n5,,\n")
    ours = dtess.screen("rts79-ac", events="list.csv", workers=2)
    plain = dtess.screen("rts79-ac", events="list.csv", solver="plain")
    assert len(ours.events) == 4
    for one, other in zip(ours.events, plain.events, strict=True):
        assert vars(one) == approx(vars(other), abs=1e-5)


def test_pairs_are_the_same_with_any_number_of_threads():
    settings = AC | {"conditions.derive_ratings": 2, "rules.voltage.reactive_limits": False}
    one, two = (
        dtess.screen(MATPOWER / "case14.m", events="pairs", settings=settings, workers=it)
        for it in (1, 2)
    )
    assert one == two
    assert one.screened == 190


def test_an_unsettled_outage_is_listed_as_such(monkeypatch):
    study, apply = load_study("rts79-ac", solver="plain"), AcSimulator.apply

    def stuck(self, state, events):
        if events[0].trip_branch == (7,):
            raise UnsettledError("it cannot tell")
        return apply(self, state, events)

    monkeypatch.setattr(AcSimulator, "apply", stuck)
    result = dtess.screen("rts79-ac", solver="plain")
    failed = {"event": "branch 7", "error": "it cannot tell", "unsettled": True}
    assert (result.screened, result.to_dict()["failed"]) == (37, [failed])
    assert "branch 7" not in [row.event for row in result.events]
    assert "cannot settle 1 outage: branch 7" in result.warnings[-1]
    assert np.flatnonzero(branch_outcomes(study, study.base)["unsettled"]).tolist() == [6]


def test_a_dc_screening_says_nothing_of_voltages():
    document = dtess.screen("rts79-stressed").to_dict()
    assert "flow" not in document
    assert "lowest_pu" not in document["events"][0]
