"""A person's risk on large grids, pairs, and long scripts, all as whole processes.

    python -m benchmarks.large_risk [idac] [assess] [pairs CHECKOUT] [million] [scripts]

`pairs` compares with the DTESS in another folder, such as a checkout of version 0.1.0.
"""

import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import fmean

import dtess
from benchmarks.measuring import Process, case, dtess_process, duration, row, table
from tests.classroom import SERIES_S, Deck, Trainee

SECURE = ("--set", "conditions.dispatch=secure")
PAIRS = ("sweep", case("case2383wp"), *SECURE, "--events", "pairs", "--samples")
FEW_PAIRS, MANY_PAIRS = 200, 60_200
"""So many that no trees are kept, as in a sweep of all pairs."""
AGREEMENT_MW = 1e-5


def report(work: str, ours: Process, against: str, other_s: float) -> None:
    memory, ratio = f"{ours.peak_mb:,.0f} MB", f"{ours.seconds / other_s:.3g}"
    row(work, duration(ours.seconds), memory, against, duration(other_s), ratio)


def idac() -> None:
    """The commands take turns, and each one's middle time counts."""
    study = case("case2383wp"), *SECURE, "--set", "rules.allowable.critical=6min"
    names = "operator-b", "expert", "average"
    turns = [[dtess_process("sweep", *study, "--operator", it) for it in names] for _ in range(5)]
    plain, *people = (
        sorted(runs, key=lambda it: it.seconds)[2] for runs in zip(*turns, strict=True)
    )
    for name, done in zip(names[1:], people, strict=True):
        lower, upper = (done.document[f"total_expected_loss{end}_mw"] for end in ("", "_upper"))
        assert upper - lower <= 1e-3 * lower
        report(f"`{name}` on case2383wp", done, "`operator-b`", plain.seconds)
    tried = dtess_process("whatif", *study, "--operator", "average")
    assert abs(tried.document["expected_loss_mw"] - lower) < 1e-3
    work = f"`whatif` of {len(tried.document['changes'])} changes to `average`"
    report(work, tried, "its sweep", done.seconds)


def assess() -> None:
    grid = case("case9241pegase")
    with tempfile.TemporaryDirectory() as folder:
        store, deck = Path(folder, "dtess.db"), Deck(0)
        for desk in dtess.series("rts79-stressed", "careful", seed=0, store=store):
            Trainee("careful", 200, spread=0.4).play(desk, SERIES_S, deck)
        plain = dtess_process("sweep", grid, *SECURE, "--workers", 2)
        given = ("--study", grid, *SECURE, "--store", store, "--workers", 2)
        done = dtess_process("assess", "careful", *given)
    assert done.document["interval_mw"]
    report("`assess` on case9241pegase, two workers", done, "`operator-b`", plain.seconds)


def _per_pair(checkout: Path | None) -> tuple[float, dict[str, float]]:
    """The difference of two samples leaves out what it takes to start."""
    few, many = (dtess_process(*PAIRS, size, checkout=checkout) for size in (FEW_PAIRS, MANY_PAIRS))
    losses_mw = {it["event"]: it["expected_loss_mw"] for it in many.document["events"]}
    return (many.seconds - few.seconds) / (MANY_PAIRS - FEW_PAIRS), losses_mw


def pairs(checkout: str) -> None:
    """Ours runs again and again beside theirs, since a machine's speed drifts over minutes."""
    dtess_process(*PAIRS, FEW_PAIRS, checkout=Path(checkout))
    with ThreadPoolExecutor(1) as pool:
        other, turns = pool.submit(_per_pair, Path(checkout)), []
        while not other.done():
            turns.append(_per_pair(None))
    theirs_s, theirs = other.result()
    # The last turn ends with the machine to itself.
    per_pair_s = fmean(seconds for seconds, _ in turns[:-1] or turns), theirs_s
    ours = turns[0][1]
    assert len(both := ours.keys() & theirs.keys()) > 0.99 * len(theirs)
    assert all(abs(ours[pair] - theirs[pair]) < AGREEMENT_MW for pair in both)
    ours_ms, theirs_ms = (f"{1000 * seconds:.2f} ms" for seconds in per_pair_s)
    ratio = f"{per_pair_s[0] / per_pair_s[1]:.3g}"
    row("A pair of case2383wp", ours_ms, "", "the checkout", theirs_ms, ratio)


def million() -> None:
    done = dtess_process(*PAIRS, 1_000_000, "--workers", 2)
    assert not done.document["failed"]
    work = "A million pairs of case2383wp, two workers"
    row(work, duration(done.seconds), f"{done.peak_mb:,.0f} MB", "", "", "")


def scripts() -> None:
    """Loads of RTS-79 change by 0.01 MW, up and down in turn."""
    for size, overload in ((3000, False), (12_000, False), (100, True)):
        step_s = 400 / size if overload else 1
        changes = (f"bus = {1 + k % 10}, by_mw = {(-1) ** k / 100}" for k in range(size))
        events = [
            f'{{ at = "{k * step_s:g}s", change_load = {{ {change} }} }}'
            for k, change in enumerate(changes, start=1)
        ] + ["{ trip_branch = 7 }"] * overload
        script = f"events = [{', '.join(events)}]"
        if overload:
            done = dtess_process("run", "rts79-stressed", "--set", script)
        else:
            with tempfile.TemporaryDirectory() as folder:
                study = Path(folder, "script.toml")
                study.write_text(f'case = "rts79"\n{script}', "utf-8")
                done = dtess_process("run", study)
        work = (
            f"{size:,} events{' in an overload' * overload}, {len(done.document['nodes']):,} nodes"
        )
        row(work, duration(done.seconds), f"{done.peak_mb:,.0f} MB", "", "", "")


def main() -> None:
    parts = {part.__name__: part for part in (idac, assess, million, scripts)}
    # Numba compiles once after installing, and that is not what is measured.
    dtess_process(*PAIRS, FEW_PAIRS)
    table("Work", "Time", "Peak memory", "Against", "Its time", "Ratio")
    # A command's peak is never below this process's size, so the small ones come first.
    words = iter(sys.argv[1:] or ("scripts", "idac", "assess"))
    for word in words:
        pairs(next(words)) if word == "pairs" else parts[word]()


if __name__ == "__main__":
    main()
