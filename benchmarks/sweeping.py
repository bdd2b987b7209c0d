"""Sweeps with trees and dispatch: against a plain loop, on two workers, and as grids grow.

python benchmarks/sweeping.py
"""

import time
from dataclasses import replace
from random import Random

from measuring import Process, case, dtess_process, duration, row, table, verdict

SECURE = ("--set", "conditions.dispatch=secure")
SAMPLED_OUTAGES = 60
SAMPLED_PAIRS = 8000
GROWING = ("case300", "case1354pegase", "case2383wp", "case2869pegase", "case9241pegase")


def growth() -> dict[str, Process]:
    table("Grid", "Outages", "Screening", "Sweep", "Per outage", "Peak memory", "Store")
    sweeps = {}
    for name in GROWING:
        # case300 comes without ratings.
        given = (
            case(name),
            *SECURE,
            *("--set", "conditions.derive_ratings=1.5") * (name == "case300"),
        )
        screened = dtess_process("screen", *given, "--workers", 1).document
        sweeps[name] = done = dtess_process("sweep", *given)
        outages = len(done.document["events"])
        row(
            name,
            f"{outages:,}",
            duration(screened["seconds"]),
            duration(done.seconds),
            f"{1000 * done.seconds / outages:.1f} ms",
            f"{done.peak_mb:,.0f} MB",
            f"{done.store_mb:.1f} MB",
        )
    return sweeps


def two_workers() -> None:
    given = ("sweep", case("case2383wp"), *SECURE, "--events", "pairs", "--samples", SAMPLED_PAIRS)
    one, two = (dtess_process(*given, "--workers", count) for count in (1, 2))
    assert one.document | {"id": None} == two.document | {"id": None}
    work = f"{SAMPLED_PAIRS:,} pairs of case2383wp, two workers"
    report(work, two.seconds, "one worker", one.seconds, 1.7)


def against_a_plain_loop(ours: Process) -> None:
    # Imported last, because a child's peak memory starts at that of its parent.
    from plain_loop import PlainSimulator
    from threadpoolctl import threadpool_limits

    from dtess.cascade.figures import expected_loss_mw
    from dtess.dispatcher.profiles import DEFAULT_OPERATOR, load_profile
    from dtess.study.definition import load_study
    from dtess.study.outages import outages

    study = load_study(case("case2383wp"), {"conditions.dispatch": "secure"})
    operator, every = load_profile(DEFAULT_OPERATOR).operator, outages(study, "branches")
    ours_mw = {event["event"]: event["expected_loss_mw"] for event in ours.document["events"]}
    simulator = PlainSimulator(study)
    simulator.solved(study.base)
    with threadpool_limits(1):
        start = time.perf_counter()
        for outage in Random(0).sample(every, SAMPLED_OUTAGES):
            cascade = replace(study.cascade(operator, [outage.event]), simulator=simulator)
            assert abs(expected_loss_mw(cascade) - ours_mw[outage.name]) < 1e-4, outage.name
        seconds = (time.perf_counter() - start) * len(every) / SAMPLED_OUTAGES
    peer = f"pandapower and linprog, from {SAMPLED_OUTAGES} outages"
    report("N-1 of case2383wp, one worker", ours.seconds, peer, seconds, 100)


def report(work: str, ours_s: float, peer: str, peer_s: float, target: float) -> None:
    ratio = peer_s / ours_s
    row(work, duration(ours_s), peer, duration(peer_s), f"{ratio:.3g}", verdict(ratio, target))


def main() -> None:
    # Numba compiles once after installing, and that is not what is measured.
    dtess_process("screen", case("case1354pegase"))
    sweeps = growth()
    table("Sweep", "DTESS", "Against", "Its time", "Ratio", "Target")
    two_workers()
    against_a_plain_loop(sweeps["case2383wp"])


if __name__ == "__main__":
    main()
