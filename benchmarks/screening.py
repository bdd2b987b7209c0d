"""Screening against lightsim2grid and pypowsybl, with equal threads and the results compared.

python benchmarks/screening.py
"""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import combinations
from random import Random

import numpy as np
from measuring import case, dtess_process, duration, row, table, verdict
from peers import lightsim2grid_flows, pypowsybl_flows

import dtess
from dtess.screening.outcomes import one_by_one
from dtess.study.definition import Study, load_study
from dtess.study.outages import outages as outages_of
from dtess.sweeps.screen import block_screen
from dtess.sweeps.tuning import tuned_simulator

THREADS = 2
ROUNDS = 2
QUICK_ROUNDS = 5
SAMPLED_PAIRS = 20_000
SAMPLED_OUTAGES = 600
WATCHED = 10
AGREEMENT_MW = 1e-5


def single_outages(name: str, target: float) -> None:
    study = load_study(case(name))
    outages = [(k,) for k in range(len(study.grid.branches))]
    results, times = [], []
    for _ in range(QUICK_ROUNDS):
        results.append(dtess.screen(case(name), workers=THREADS))
        seconds, theirs = lightsim2grid_flows(study, outages, THREADS)
        times.append(seconds)
    ours = min(results, key=lambda result: result.seconds)
    powsybl_s, powsybl = pypowsybl_on_a_sample(study, outages)
    overloading, islanding = set(ours.overloading), set(ours.islanding)
    listed = {int(row.event.split()[1]): row for row in ours.events}
    with ThreadPoolExecutor(1) as pool:
        blocks = block_screen(study, tuned_simulator(study), pool)
        for first in range(0, len(outages), 256):
            rows = np.arange(first, min(first + 256, len(outages)))
            for k, flow_mw, expected_mw in zip(rows, blocks.flows(rows), theirs, strict=False):
                if (k + 1 in islanding) != np.isnan(expected_mw).all():
                    assert (k + 1 in islanding) == splits(study, (k,)), k
                if k + 1 not in islanding:
                    assert np.abs(flow_mw - expected_mw).max() < AGREEMENT_MW, k
                    if k in powsybl:
                        assert np.abs(flow_mw[:WATCHED] - powsybl[k]).max() < AGREEMENT_MW, k
                    above = np.abs(expected_mw) > study.base.continuous_mw + 1e-6
                    assert (k + 1 in overloading) == above.any(), k
                    if found := listed.get(k + 1):
                        percent = 100 * (np.abs(expected_mw) / study.base.continuous_mw).max()
                        assert abs(found.max_loading_percent - percent) < 1e-5, k
                        assert found.overloaded_count == above.sum(), k
    report(f"N-1, {name}", ours.seconds, "lightsim2grid", min(times), target)
    report(
        f"N-1, {name}", ours.seconds, f"pypowsybl, from {SAMPLED_OUTAGES} outages", powsybl_s, None
    )


def pypowsybl_on_a_sample(study: Study, outages: list[tuple[int, ...]]) -> tuple[float, dict]:
    """Its time for all outages, with its fixed cost counted once, and the sample's flows."""
    sample = Random(0).sample(outages, SAMPLED_OUTAGES)
    fixed_s = min(pypowsybl_flows(study, sample[:THREADS], THREADS, WATCHED)[0] for _ in range(2))
    seconds, flows = pypowsybl_flows(study, sample, THREADS, WATCHED)
    seconds = fixed_s + (seconds - fixed_s) * len(outages) / len(sample)
    return seconds, {k: flow_mw for (k,), flow_mw in zip(sample, flows, strict=True)}


def pairs(name: str, ours: dict) -> None:
    """The peer is timed on a random sample, and also computes the pairs that we rank worst."""
    study = load_study(case(name))
    every = list(combinations(range(len(study.grid.branches)), 2))
    assert ours["screened"] == len(every)
    sample = Random(0).sample(every, SAMPLED_PAIRS)
    seconds = min(lightsim2grid_flows(study, sample, THREADS)[0] for _ in range(ROUNDS))
    listed = {
        tuple(int(k) - 1 for k in event["event"].split()[1].split("+")): event
        for event in ours["events"]
    }
    lowest = ours["events"][-1]["max_loading_percent"]
    checked = list({*sample, *list(listed)[::10]})
    for pair, flow_mw in zip(checked, lightsim2grid_flows(study, checked, THREADS)[1], strict=True):
        # An overload of the base case counts only where it grows by 1% of the rating.
        loading, before = np.abs(flow_mw) / study.base.continuous_mw, study.base.loading
        percent = 100 * (loading * ((before <= 1) | (loading > before + 0.01))).max()
        if pair not in listed:
            assert percent <= lowest + 1e-4 or splits(study, pair), pair
            continue
        assert listed[pair]["islanding"] == splits(study, pair), pair
        if not listed[pair]["islanding"]:
            assert abs(listed[pair]["max_loading_percent"] - percent) < 1e-5, pair
    peer = f"lightsim2grid, from {SAMPLED_PAIRS:,} pairs"
    report(f"N-2, {name}", ours["seconds"], peer, seconds * len(every) / SAMPLED_PAIRS, 30)


def splits(study: Study, rows: tuple[int, ...]) -> bool:
    """By SciPy's count of islands. lightsim2grid gives flows for a few such outages too."""
    closed = study.base.closed.copy()
    closed[list(rows)] = False
    return bool(study.grid.islands(closed).any())


def report(work: str, ours_s: float, peer: str, peer_s: float, target: float | None) -> None:
    ratio = peer_s / ours_s
    met = verdict(ratio, target) if target else "none"
    row(work, duration(ours_s), peer, duration(peer_s), f"{ratio:.1f}", met)


def small_against_large() -> None:
    """case300 is screened in NumPy, and case1354pegase in compiled loops."""
    table("N-1 screening", "One thread", f"{THREADS} threads", "One flow for each outage")
    for name, settings in (("case300", {"conditions.derive_ratings": 1.5}), ("case1354pegase", {})):
        screen, best_s = partial(dtess.screen, case(name), settings=settings), []
        plain = screen(solver="plain")
        for workers in (1, THREADS):
            results = [screen(workers=workers) for _ in range(QUICK_ROUNDS)]
            assert (results[0].overloading, results[0].islanding) == (
                plain.overloading,
                plain.islanding,
            )
            best_s.append(min(result.seconds for result in results))
        row(name, *map(duration, (*best_s, plain.seconds)))


def secure_dispatches() -> None:
    """What stays over is checked by settling each outage by itself."""
    table("n-1 dispatch", "Time", "Moved", "Outages", "Not secured")
    for name in ("case2383wp", "case9241pegase"):
        study, start = load_study(case(name), {"conditions.dispatch": "n-1"}), time.perf_counter()
        base, seconds = study.base, time.perf_counter() - start
        every = outages_of(study, "all")
        events = enumerate(outage.event for outage in every)
        found = one_by_one(tuned_simulator(study), base, events, base.lte_mw)[0]
        over = [every[at].name for at in found["position"][found["overloaded"] > 0]]
        named = re.findall(r"(\w+ \d+) \([\d.,e-]+ MW", " ".join(study.warnings))
        assert sorted(over) == sorted(named)
        moved_mw = np.abs(base.output_mw - load_study(case(name)).base.output_mw).sum()
        row(name, duration(seconds), f"{moved_mw:,.0f} MW", f"{len(every):,}", len(over))


def main() -> None:
    # First, because a child's peak memory starts at that of its parent.
    n2 = dtess_process("screen", case("case2383wp"), "--events", "pairs", "--workers", THREADS)
    table("Screening", "DTESS", "Peer", "Peer's time", "Ratio", "Target")
    single_outages("case2869pegase", 25)
    single_outages("case9241pegase", 25)
    pairs("case2383wp", n2.document)
    print(f"\nN-2 screening of case2383wp: peak memory {n2.peak_mb:,.0f} MB (target: under 2,000)")
    small_against_large()
    secure_dispatches()


if __name__ == "__main__":
    main()
