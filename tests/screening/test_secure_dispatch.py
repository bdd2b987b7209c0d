"""The n-1 dispatch against closed forms, one full linear program, and plain flows afterward."""

import pickle
import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import dtess
from dtess.screening.security.slopes import slopes
from dtess.study.definition import load_study
from dtess.study.outages import outages
from dtess.sweeps.load_levels import Level, at_level
from tests.support import (
    MATPOWER,
    SLACK,
    cancelling_reactances,
    cli_json,
    quirky_grid,
    random_grid,
    twin_lines,
    write_grid,
)

N1 = {"conditions.dispatch": "n-1"}
SECURE = {"conditions.dispatch": "secure"}


def named_mw(study):
    """The outages that the warning names, with how far each stays over."""
    text = " ".join(line for line in study.warnings if "cannot be secured" in line)
    found = re.findall(r"(\w+ [\d+]+) \(([\d.,e-]+) MW", text)
    return {name: float(mw.replace(",", "")) for name, mw in found}


def over_mw(study, events="all", every=1):
    """By one plain flow for each outage."""
    found, limit_mw = {}, getattr(study.base, f"{study.file.conditions.secure_rating}_mw")
    for outage in outages(study, events)[::every]:
        flow_mw = np.abs(study.simulator.apply(study.base, [outage.event]).flow_mw)
        if (flow_mw > limit_mw + 1e-6).any():
            found[outage.name] = (flow_mw - limit_mw)[(flow_mw / limit_mw).argmax()]
    return found


@pytest.mark.parametrize(("rating", "local_mw"), [("continuous", 60), ("LTE", 30), ("ste", 10)])
def test_the_local_unit_takes_what_one_line_could_not(rating, local_mw):
    settings = {"conditions.secure_rating": rating, "conditions.secure_against": "branches"}
    study = load_study(twin_lines(load=160, local_mw=100), N1 | settings)
    assert study.base.output_mw == approx([160 - local_mw, local_mw])
    assert study.warnings == ()


def test_what_cannot_be_secured_is_lessened_and_named_and_sheds_nothing():
    study = load_study(twin_lines(load=160, local_mw=20), N1)
    assert (study.base.output_mw.tolist(), study.base.losses.total) == (approx([140, 20]), 0)
    assert named_mw(study) == {"branch 1": 10, "branch 2": 10}
    assert "2 of 4 single outages" in study.warnings[0]


def test_a_unit_is_held_to_what_governors_can_replace_over_a_line():
    """Without unit 3, unit 1 gives p1 + p3 h1 / (h1 + h2) over the line, which takes 120 MW."""
    grid = write_grid(
        "bus,load_mw 1,0 2,300",
        "from_bus,to_bus,x_pu,continuous_mw 1,2,0.1,100",
        "bus,output_mw,max_mw 1,90,200 2,60,300 2,150,150",
    )
    p1, p2, p3 = np.meshgrid(np.linspace(0, 100, 1001), 0, np.linspace(0, 150, 1501))
    p2 = 300 - p1 - p3
    by_third = p1 + p3 * (200 - p1) / (500 - p1 - p2)
    secure = by_third <= 120
    # Without unit 2, the others have 350 MW for 300, and unit 1 gives at least 150.
    study = load_study(grid, N1)
    assert set(named_mw(study)) == {"unit 2"}
    first, second, third = study.base.output_mw
    assert first + third * (200 - first) / (500 - first - second) <= 120 + 1e-6
    by_second = p1 + p2 * (200 - p1) / (350 - p1 - p3)
    cost = abs(p1 - 90) + abs(p2 - 60) + abs(p3 - 150) + 20 * (by_second - 120)
    ours = abs(study.base.output_mw - [90, 60, 150]).sum() + 20 * over_mw(study)["unit 2"]
    assert ours == approx(cost[secure].min(), abs=0.3)


def full_program(study, origin_mw, hard, price=0.0):
    """The least cost with every limit written out, from plain flows. None if there is no plan.

    Under slack balancing the flows are linear in the outputs, while the slack reaches all buses.
    """
    simulator, base, size = study.simulator, study.base, len(origin_mw)
    cases = [([], base.continuous_mw, True)]
    cases += [([it.event], base.lte_mw, it.name in hard) for it in outages(study, "all")]
    rows, bounds, soft = [], [], []
    for events, limit_mw, is_hard in cases:
        at = [simulator.settle(base.but(output_mw=mw)) for mw in [np.zeros(size), *np.eye(size)]]
        idle_mw, *each_mw = (simulator.apply(state, events).flow_mw for state in at)
        slope = np.array(each_mw).T - idle_mw[:, None]
        for sign in (1, -1):
            rows += [sign * np.hstack([slope, -slope])]
            bounds += [limit_mw - sign * (idle_mw + slope @ origin_mw)]
            soft += [not is_hard] * len(limit_mw)
    excess = -np.eye(len(soft))[:, soft]
    upper = [*(base.capacity_mw(study.grid) - origin_mw), *origin_mw, *[None] * sum(soft)]
    found = linprog(
        [1.0] * 2 * size + [price] * sum(soft),
        np.hstack([np.vstack(rows), excess]),
        np.concatenate(bounds),
        [[1.0] * size + [-1.0] * size + [0.0] * sum(soft)],
        [base.load_mw.sum() - origin_mw.sum()],
        [(0, mw) for mw in upper],
    )
    return found.fun if found.success else None


def meshed_grid(seed):
    """A ring with chords, a phase shifter and an element, which no outage splits."""
    random = np.random.default_rng(seed)
    ends = [(k, (k + 1) % 6) for k in range(6)] + [(0, 2), (1, 4), (3, 5)]
    branches = [
        f"{one},{other},{random.uniform(0.05, 0.3)},{random.uniform(12, 60)},{2 * (k == 6)},"
        + "T" * (k > 6)
        for k, (one, other) in enumerate(ends)
    ]
    units = [f"{k},{random.uniform(0, 50)},{random.uniform(50, 80)}" for k in range(1, 5)]
    return write_grid(
        "bus,load_mw,reference "
        + " ".join(f"{k},{random.uniform(30, 70)},{int(k == 0)}" for k in range(6)),
        " ".join(["from_bus,to_bus,x_pu,continuous_mw,shift_deg,element", *branches]),
        " ".join(["bus,output_mw,max_mw", "0,100,900", *units]),
    )


def test_one_full_program_moves_no_less_and_secures_no_more():
    with_leftovers = 0
    for seed in range(12):
        grid = meshed_grid(seed)
        study, origin_mw = load_study(grid, N1 | SLACK), load_study(grid, SLACK).base.output_mw
        left = set(named_mw(study))
        secured = {it.name for it in outages(study, "all")} - left
        cost = np.abs(study.base.output_mw - origin_mw).sum()
        for outage in outages(study, "all"):
            flow_mw = study.simulator.apply(study.base, [outage.event]).flow_mw
            cost += 20 * np.maximum(np.abs(flow_mw) - study.base.lte_mw, 0).sum()
        least = partial(full_program, study, origin_mw)
        assert cost == approx(least(secured, 20.0), rel=1e-4, abs=1e-4), seed
        assert [name for name in left if least(secured | {name}) is not None] == [], seed
        with_leftovers += bool(left)
    assert 2 < with_leftovers < 12


def small_studies(seeds):
    for seed in seeds:
        rules = {
            "rules.islands": ("self-supply", "main-only")[seed % 5 == 4],
            "rules.balancing": ("governor", "slack")[seed % 4 == 3],
            "conditions.secure_rating": ("lte", "continuous", "ste")[seed // 2 % 3],
        }
        for grid in (random_grid(seed, shifts=True), quirky_grid(seed)):
            try:
                plain = load_study(grid, SECURE | rules)
                assert plain.base
            except dtess.InputError:
                continue
            yield plain, load_study(grid, N1 | rules)


def test_with_governors_links_ties_and_exports_just_the_named_outages_stay_over():
    before = after = 0
    for plain, study in small_studies(range(12)):
        assert study.base.load_mw == approx(plain.base.load_mw)
        assert study.base.losses.total == approx(plain.base.losses.total)
        assert not study.base.above_rating.any()
        assert named_mw(study) == approx(over_mw(study), abs=0.051)
        before, after = before + len(over_mw(plain)), after + len(over_mw(study))
    assert 0 < after < before


def test_slopes_match_small_moves():
    checked = 0
    for study, _ in small_studies(range(8)):
        simulator, base, grid = study.simulator, study.base, study.grid
        inside = (base.output_mw > grid.floor_mw + 1) & (base.output_mw < grid.units.max_mw - 1)
        free = np.flatnonzero(inside & (base.island[grid.unit_at] == base.island[grid.unit_at[0]]))
        if len(free) < 2:
            continue
        move_mw = np.bincount(free[[0, -1]], [1e-4, -1e-4], len(inside))
        moved = simulator.settle(base.but(output_mw=base.output_mw + move_mw))
        for outage in outages(study, "all"):
            one, other = (simulator.apply(state, [outage.event]) for state in (base, moved))
            ours = slopes(simulator, base, one, np.arange(len(grid.branches))) @ move_mw
            assert ours == approx(other.flow_mw - one.flow_mw, abs=1e-8)
            checked += 1
    assert checked > 50


def test_a_large_grid_by_plain_flows_afterward():
    study = load_study(MATPOWER / "case2383wp.m", N1)
    sample = {outage.name for outage in outages(study, "all")[::14]}
    named = {name: mw for name, mw in named_mw(study).items() if name in sample}
    assert named == approx(over_mw(study, every=14), abs=0.051)
    assert named
    assert (study.base.losses.total, study.base.above_rating.any()) == (0, False)


def test_an_outage_without_a_solution_is_named():
    study = load_study(cancelling_reactances(), N1 | {"conditions.derive_ratings": 9})
    assert "not secured against branch 3:" in study.warnings[-1]


def test_each_load_level_has_its_own_dispatch_and_workers_get_them_ready_made(monkeypatch):
    settings = N1 | {"conditions.secure_against": "branches"}
    study, levels = load_study(twin_lines(local_mw=100), settings), [Level(1, 1), Level(1.5, 1)]
    assert [at_level(study, it).base.output_mw[1] for it in levels] == approx([0, 50])
    monkeypatch.delattr("dtess.screening.security.dispatch.secure_dispatch")
    sent = pickle.loads(pickle.dumps(replace(study)))
    assert [at_level(sent, it).base.output_mw[1] for it in levels] == approx([0, 50])


def test_another_process_repeats_the_result_exactly():
    settings = N1 | {"conditions.rating_scale": 0.6, "events": [{"trip_branch": 7}]}
    first = dtess.run("rts79", "operator-b", settings=settings, store="dtess.db")
    again = cli_json("repeat", first.id)
    assert again["expected_loss_mw"] == first.expected_loss_mw > 0
    assert again["warnings"][: len(first.warnings)] == list(first.warnings)
