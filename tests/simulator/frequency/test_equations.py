"""The frequency's course against closed forms, published figures and SciPy's integrator."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import dtess
from dtess.simulator.events import Event
from dtess.study.definition import load_study
from tests.support import cli_json, play, write_grid

ON = {"rules.frequency": True}


def island(load_mw, units, **control):
    """`units` has the output, the maximum and the inertia of each."""
    grid = write_grid(
        f"bus,load_mw 1,0 2,{load_mw}",
        "from_bus,to_bus,x_pu 1,2,0.01",
        " ".join(["bus,output_mw,max_mw,inertia_s", *("1,{},{},{}".format(*it) for it in units)]),
    )
    return load_study(grid, ON | {"rules.frequency_control": {"agc": False, **control}})


@pytest.mark.parametrize(
    ("inertia_s", "damping", "lowest_hz", "at_s", "final_hz"),
    [(4, 0, 59.654561, 2.411230, 59.85), (3, 1, 59.673137, 1.873933, 59.857143)],
)
def test_the_closed_form_of_anderson_and_mirheydar(inertia_s, damping, lowest_hz, at_s, final_hz):
    # Its damping is on the base of the capacity, which is twice the load here.
    study = island(450, [(450, 1000, inertia_s)], damping=2 * damping)
    state = study.simulator.apply(study.base, [Event(change_load={"by_mw": 50})])
    (course,) = study.simulator.frequency_course(state).islands
    assert (course.lowest_hz, course.frequency_hz[-1]) == approx((lowest_hz, final_hz), abs=2e-5)
    assert course.lowest_s == approx(at_s, abs=0.01)


@pytest.mark.parametrize(
    ("unit", "control", "lowest_hz", "shed_mw"),
    [(23, {}, 59.05, 285), (33, {}, 59.15, 142.5), (23, {"relay_hz": []}, 58.27, 0)],
)
def test_rts_79_loses_a_large_unit(unit, control, lowest_hz, shed_mw):
    result = play("rts79", 0.1, {"trip_unit": unit}, frequency=True, frequency_control=control)
    assert result.lowest_frequency_hz == approx(lowest_hz, abs=0.005)
    assert result.loss_by_cause_mw.frequency_shedding == approx(shed_mw)
    assert result.expected_loss_mw == approx(shed_mw)


def test_at_50_hz_the_thresholds_scale():
    document = cli_json(
        *("run", "rts79", "--trip-unit", 23, "--set", "rules.frequency=true"),
        *("--set", "rules.frequency_control.nominal_hz=50"),
    )
    assert document["lowest_frequency_hz"] == approx(59.05 * 50 / 60, abs=0.005)
    assert document["loss_by_cause_mw"]["frequency_shedding"] == approx(285)


def by_scipy(load_mw, output_mw, most_mw, inertia_s, until_s):
    """The frequency as a function of time, and the load that relays shed."""
    energy, pieces, shed = inertia_s @ most_mw, [], 0

    def slopes(_, y):
        valve = np.clip(-y[0] * most_mw / 0.05, -output_mw, most_mw - output_mw)
        demand = load_mw * (1 - 0.05 * shed) * (1 + y[0])
        return [
            ((output_mw + 0.3 * valve + 0.7 * y[1:]).sum() - demand) / 2 / energy,
            *(valve - y[1:]) / 8,
        ]

    def frequency(times):
        piece = np.searchsorted([it.t[0] for it in pieces[1:]], times, "right")
        return np.choose(piece, [60 * (1 + it.sol(times)[0]) for it in pieces])

    start_s, y = 0.0, np.zeros(1 + len(most_mw))
    while True:
        options = {"rtol": 1e-8, "atol": 1e-9, "dense_output": True, "max_step": 0.2}
        pieces.append(found := solve_ivp(slopes, (start_s, until_s), y, **options))
        times = np.arange(0, until_s, 0.001)
        below = frequency(times) < [59.3, 59.1, 58.9, 58.7, 58.5, 0][shed]
        long_enough = np.convolve(below, np.ones(301), "full")[: len(times)] == 301
        if not (due := times[long_enough & (times >= start_s)]).size:
            return frequency, 0.05 * shed * load_mw
        start_s, y, shed = due[0], found.sol(due[0]), shed + 1


@pytest.mark.parametrize("seed", range(12))
def test_random_islands_agree_with_scipy(seed):
    random = np.random.default_rng(seed)
    most_mw, inertia_s = random.uniform(20, 400, 6), random.uniform(1.5, 7, 6)
    output_mw = most_mw * np.minimum(random.uniform(0.5, 1.2, 6), 1)
    output_mw[0] = most_mw[0] = output_mw[1:].sum() * random.uniform(0.05, 0.28)
    study = island(output_mw.sum(), zip(output_mw, most_mw, inertia_s, strict=True))
    expected_hz, shed_mw = by_scipy(output_mw.sum(), output_mw[1:], most_mw[1:], inertia_s[1:], 25)
    simulator, found = study.simulator, []
    state = simulator.apply(study.base, [Event(trip_unit=1)])
    for time_s in (times_s := np.arange(0.5, 25, 0.5)):
        while (window_s := simulator.window_s(state)) < time_s - state.time_s:
            state = simulator.trip_due(simulator.wait(state, window_s))[0]
        found.append(60 * (1 + simulator.wait(state, time_s - state.time_s).swing.deviation[1]))
    assert found == approx(expected_hz(times_s), abs=0.005)
    assert state.losses.frequency_shedding == approx(shed_mw)


def test_agc_takes_the_frequency_back_with_its_time_constant():
    study = island(450, [(450, 1000, 4)], agc=True, damping=0)
    state = study.simulator.apply(study.base, [Event(change_load={"by_mw": 50})])
    later = study.simulator.wait(state, 120)
    assert later.swing.reference_mw[0] == approx(500 - 50 * (1 - 4 / 60) ** 30)
    assert study.simulator.wait(later, 900).swing.deviation[0] == approx(0, abs=1e-6)


def test_without_inertia_data_there_is_a_warning():
    assert "For 3 units no inertia is given" in " ".join(dtess.flow("case9", settings=ON).warnings)


@pytest.mark.parametrize("inertia_s", [-1, 4000])
def test_an_inertia_that_no_machine_has_is_refused(inertia_s):
    with pytest.raises(dtess.InputError, match="inertia_s"):
        island(450, [(450, 1000, inertia_s)])


def test_an_inertia_of_zero_is_not_passed_over_in_silence():
    study = island(450, [(450, 1000, 0)])
    assert any("inertia of unit 1 is 0" in it for it in study.warnings)
