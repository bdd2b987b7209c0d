"""AC screening against lightsim2grid and pandapower, and an AC sweep against a DC one.

python benchmarks/ac_speed.py [lightsim2grid] [pandapower] [sweep]

Screening is in processor time with one thread on each side. DTESS screens every outage. The peers
are timed on a sample, on which the results are compared.
"""

import os
import re
import sys
import time
from random import Random

import numpy as np
import pandapower
import pandapower.networks
from lightsim2grid.algorithm import AlgorithmType
from lightsim2grid.contingencyAnalysis import ContingencyAnalysisCPP
from lightsim2grid.network import init_from_matpower
from measuring import case, dtess_process, duration, row, table, verdict
from threadpoolctl import threadpool_limits

from dtess.powerflow.ac.problem import admittances
from dtess.screening.ac_screen import AcScreen
from dtess.screening.outcomes import beyond_standing_mw
from dtess.simulator.events import Event
from dtess.study.definition import Study, load_study
from dtess.study.outages import outages
from dtess.sweeps.screen import screen_with_voltages

GRIDS = ("case2869pegase", "case9241pegase")
SWEPT = "case_ACTIVSg2000"
AC = {"rules.flow": "ac", "rules.balancing": "slack"}
FOR_LIGHTSIM2GRID, FOR_PANDAPOWER = 600, 25
AGREEMENT = 1e-6
"""In pu, and as a share of a rating."""


def against_lightsim2grid(name: str) -> None:
    """It has no reactive limits, and skips the outages that split the grid."""
    study, tables = (
        load_study(case(name), AC | {"rules.voltage.reactive_limits": False}),
        read(name),
    )
    grid, size = init_from_matpower(tables), len(study.grid.buses)
    start = grid.ac_pf(grid.dc_pf(np.ones(size, complex), 1, 1e-8), 20, 1e-8)
    # It lists lines first and transformers after them.
    ours_at = np.argsort(tables["branch"][:, 8:10].any(axis=1), kind="stable")
    analysis = ContingencyAnalysisCPP(grid)
    analysis.change_algorithm(AlgorithmType.NRSing_KLU)
    analysis.nb_thread = 1
    for branch in Random(0).sample(range(len(ours_at)), FOR_LIGHTSIM2GRID):
        analysis.add_n1(branch)
    began = time.process_time()
    analysis.compute(start, 20, 1e-8)
    analysis.compute_power_flows()
    seconds = time.process_time() - began
    found = zip(
        analysis.my_defaults(), analysis.get_voltages(), analysis.converged_mask(), strict=True
    )
    voltages = {int(ours_at[k]): voltage[:size] for (k,), voltage, solved in found if solved}
    report(name, study, "lightsim2grid", seconds, FOR_LIGHTSIM2GRID, voltages, 2)


def against_pandapower(name: str) -> None:
    """On its own copy of the grid, and from the base case's voltages. No bus takes hold again."""
    net = getattr(pandapower.networks, name)()
    study, options = load_study(net, AC | {"rules.voltage.retakes": 0}), {"enforce_q_lims": True}
    pandapower.runpp(net, **options, lightsim2grid=False)
    options |= {
        "init_vm_pu": net.res_bus.vm_pu.copy(),
        "init_va_degree": net.res_bus.va_degree.copy(),
    }
    elements = [(net[kind], index) for kind in ("line", "trafo") for index in net[kind].index]
    voltages, seconds = {}, 0.0
    for branch in Random(0).sample(range(len(elements)), FOR_PANDAPOWER):
        frame, index = elements[branch]
        frame.loc[index, "in_service"], began = False, time.process_time()
        pandapower.runpp(net, **options, lightsim2grid=False)
        seconds += time.process_time() - began
        frame.loc[index, "in_service"] = True
        voltage = (net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))).to_numpy()
        # It drops every island but that of the slack.
        if np.isfinite(voltage).all():
            voltages[branch] = voltage
    report(name, study, "pandapower", seconds, FOR_PANDAPOWER, voltages, 30)


def read(name: str) -> dict:
    text = case(name).read_text("utf-8").replace(";", "")
    tables = {
        key: np.loadtxt(re.split(rf"mpc\.{key} = \[", text)[1].split("]")[0].splitlines())
        for key in ("bus", "gen", "branch")
    }
    return {"version": "2", "baseMVA": 100.0, **tables}


def check(study: Study, voltages: dict[int, np.ndarray]) -> None:
    """Against the peer's voltages, and the flows that follow from them."""
    grid, base, ac = study.grid, study.base, study.base.voltages
    limit_mva, y = beyond_standing_mw(base), admittances(grid, grid.branches.tap).T
    trips = (Event(trip_branch=(k + 1,)) for k in voltages)
    found = AcScreen(study.simulator, base, limit_mva).outcomes(trips)
    for (branch, voltage), ours in zip(voltages.items(), found, strict=True):
        pu, near, far = np.abs(voltage), voltage[grid.from_at], voltage[grid.to_at]
        ends = near * (y[0] * near + y[1] * far).conj(), far * (y[2] * near + y[3] * far).conj()
        mva = np.abs(ends).max(axis=0) * grid.base_mva * (np.arange(len(near)) != branch)
        worst = (mva / limit_mva).argmax()
        differences = (
            ours["loading"] - mva[worst] / base.continuous_mw[worst],
            ours["lowest_pu"] - pu[ours["lowest_bus"]],
            ours["highest_pu"] - pu[ours["highest_bus"]],
            ours["below_pu"] - max((ac.low_pu - pu).max(), 0.0),
            ours["above_pu"] - max((pu - ac.high_pu).max(), 0.0),
        )
        assert np.abs(differences).max() < AGREEMENT, (branch, differences)
        assert ours["overloaded"] == np.count_nonzero(mva > limit_mva + 1e-6), branch


def report(
    name: str, study: Study, peer: str, peer_s: float, sampled: int, voltages: dict, target: float
) -> None:
    assert len(voltages) > sampled / 2
    check(study, voltages)
    every, began = outages(study, "branches"), time.process_time()
    result = screen_with_voltages(study, every, 1, [], None)
    ours_s, peer_s = time.process_time() - began, peer_s * len(every) / sampled
    hard = f"{result.collapse_count}, {len(result.failed)}"
    peer, ratio = f"{peer}, from {sampled} outages", peer_s / ours_s
    times = duration(ours_s), hard, peer, duration(peer_s)
    row(name, *times, f"{ratio:.1f}", verdict(ratio, target))


def sweeps() -> None:
    table(f"N-1 sweep of {SWEPT}", "Processor time", "Peak memory", "Store", "Total loss")
    for flow in ("dc", "ac"):
        settings = "--set", f"rules.flow={flow}", "--set", "conditions.dispatch=secure"
        before_s = _of_children_s()
        done = dtess_process("sweep", case(SWEPT), *settings)
        sizes = f"{done.peak_mb:,.0f} MB", f"{done.store_mb:.1f} MB"
        loss = f"{done.document['total_expected_loss_mw']:,.0f} MW"
        row(flow.upper(), duration(_of_children_s() - before_s), *sizes, loss)


def _of_children_s() -> float:
    times = os.times()
    return times.children_user + times.children_system


def main() -> None:
    chosen = sys.argv[1:] or ["sweep", "lightsim2grid", "pandapower"]
    # First, because a child's peak memory starts at that of its parent.
    if "sweep" in chosen:
        sweeps()
    peers = {"lightsim2grid": against_lightsim2grid, "pandapower": against_pandapower}
    if comparisons := [against for peer, against in peers.items() if peer in chosen]:
        table("AC N-1", "DTESS", "Collapses, unsettled", "Peer", "Peer's time", "Ratio", "Target")
        with threadpool_limits(1):
            for against in comparisons:
                for name in GRIDS:
                    against(name)


if __name__ == "__main__":
    main()
