"""Report each grid in some folders as agreeing with another solver, refused, or misread.

    python benchmarks/grid_files.py FOLDER...

Needs the extras `formats` and `benchmarks`, and `octave` on the PATH for MATPOWER files. Octave
runs .m files and pandapower imports what a JSON file names, so use it on files that you trust.
"""

import logging
import sys
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import other_solvers
from other_solvers import CannotSolveError, Flows
from powsybl_solver import powsybl
from powsybl_solver import powsybl_given_our_links as given_links

import dtess
from dtess.grid.formats import folders
from dtess.grid.formats.choice import FORMATS, REFUSED, SUFFIXES, read_grid
from dtess.grid.model import Grid
from dtess.study.definition import study_from

TOLERANCE = 1e-5
"""Of the grid's largest flow."""
STORED_TOLERANCE = 0.01
"""Likewise, for a balance at voltages that a file has rounded."""
VERDICTS = (
    "agrees",
    "agrees given our DC links",
    "agrees with its solution",
    "refused",
    "unchecked",
    "MISREAD",
    "CRASH",
)


def grids_in(folder: Path) -> Iterator[Path]:
    """Folders that are one grid, and files that are."""
    files = folders.files_in(folder)
    whole = next((it for it in FORMATS if it.holds and it.holds(files)), None)
    if whole and whole.name == "CGMES":
        starts = (path.read_bytes()[:2000] for name, path in files.items() if name.endswith(".xml"))
        whole = whole if any(b":RDF" in start for start in starts) else None
    if whole:
        yield folder
    else:
        yield from (it for it in files.values() if it.suffix.lower() in SUFFIXES.keys() | REFUSED)
    for inner in sorted(folder.iterdir()):
        if inner.is_dir():
            yield from grids_in(inner)


def gap(grid: Grid, theirs: Flows) -> tuple[float, str]:
    """The largest difference as a share of the largest flow, and where it is."""
    keys = [theirs.key(grid, row) for row in range(len(grid.branches))]
    state = other_solvers.our_state(grid, theirs)
    # By our rules, units without capacity hold no island. Others solve it.
    island = grid.islands(grid.branches.in_service)
    unheld = state.dead & np.isin(island, island[grid.unit_at[grid.units.in_service]])
    ours = defaultdict(list)
    for row, key in enumerate(keys):
        ours[key].append(np.nan if unheld[grid.from_at[row]] else state.flow_mw[row])
    ours.pop(None, None)
    largest_mw = np.nanmax([0.0, *(abs(mw) for flows in theirs.mw.values() for mw in flows)])
    worst = (0.0, "")
    for key in ours.keys() | theirs.mw.keys():
        mine, other = ours.get(key, []), theirs.mw.get(key, [])
        mine = [sum(mine)] if theirs.summed and mine else mine
        if len(mine) != len(other):
            return np.inf, f"{key}: {len(mine)} branches here, {len(other)} there"
        for one, two in zip(sorted(mine), sorted(other), strict=True):
            if (share := abs(one - two) / max(largest_mw, 1e-3)) > worst[0]:
                worst = (share, f"{key}: {one:.6g} MW here, {two:.6g} there")
    return worst


def with_breakers_as_lines(grid: Grid) -> Grid:
    """The other readers keep the 0.0001 pu that a RAW file gives a breaker."""
    branches = grid.branches
    x_pu = np.where(branches.breaker, 1e-4, branches.x_pu)
    return replace(grid, branches=replace(branches, x_pu=x_pu))


def stored_gap(grid: Grid) -> tuple[float, str]:
    """How far the buses are from balance with the AC flows at the file's own voltages.

    The program that wrote the file is then the other solver. A flow's losses are estimated from
    its MW alone, and buses that are joined by branches of unknown flow count as one.
    """
    branches, units, links = grid.branches, grid.units, grid.links
    known = branches.in_service & np.isfinite(branches.solved_mw)
    if not known.any():
        raise CannotSolveError("it holds no solution")
    sent_mw = np.where(known, branches.solved_mw, 0.0)
    left_mw = grid.per_bus(units.output_mw * units.in_service) - grid.demand_mw
    np.add.at(left_mw, grid.from_at, -sent_mw)
    np.add.at(left_mw, grid.to_at, sent_mw - branches.r_pu * sent_mw**2 / grid.base_mva)
    np.add.at(left_mw, grid.link_from_at, -links.set_mw * links.in_service)
    np.add.at(left_mw, grid.link_to_at, (links.set_mw - links.loss_mw) * links.in_service)
    group = grid.islands(branches.in_service & ~known)
    left_mw = np.bincount(group, left_mw)[group]
    row = int(np.abs(left_mw).argmax())
    where = f"bus {grid.buses.bus[row]} is {left_mw[row]:.3g} MW from balance"
    return abs(left_mw[row]) / np.abs(sent_mw).max(), where


def judge(path: Path, matpower: other_solvers.Matpower) -> tuple[str, str, str]:
    """The format, the verdict and its grounds."""
    try:
        grid = read_grid(str(path.resolve()))
        study_from({"case": grid.name}, grid.name, grid.name, Path(), grid).base  # noqa: B018
    except dtess.InputError as error:
        return kind_of(path), "refused", error.problems[0].what
    except Exception as error:
        return kind_of(path), "CRASH", repr(error)
    return kind_of(path), *compare(path, grid, matpower)


def compare(path: Path, grid: Grid, matpower: other_solvers.Matpower) -> tuple[str, str]:
    """One solver that agrees is enough, since each has gaps of its own."""
    solvers = {
        **{"MATPOWER": [matpower], "PSS/E": [powsybl, matpower, given_links]},
        **{"pandapower": [other_solvers.pandapower], "PyPSA": [other_solvers.pypsa]},
        **{name: [powsybl, given_links] for name in ("CGMES", "UCTE", "XIIDM")},
    }
    unable, differing = [], []
    for solver in solvers.get(grid.read_as.split()[0], []):
        try:
            theirs = solver(path, grid)
        except Exception as error:
            unable.append(" ".join(str(error).split())[:80])
            continue
        share, where = gap(grid, theirs)
        if share >= TOLERANCE and grid.read_as.startswith("PSS/E"):
            share, where = min((share, where), gap(with_breakers_as_lines(grid), theirs))
        if share < TOLERANCE:
            verdict = "agrees given our DC links" if solver is given_links else "agrees"
            return verdict, f"{theirs.solver}, within {share:.0e}"
        if theirs.lacks:
            unable.append(theirs.lacks)
        else:
            differing.append(f"{theirs.solver}, {where}")
    if differing:
        return "MISREAD", "; ".join(differing)
    why_not = "; ".join(filter(None, unable)) or "no other program here reads it"
    try:
        share, where = stored_gap(grid)
    except CannotSolveError as error:
        return "unchecked", f"{why_not}; {error}"
    verdict = "agrees with its solution" if share < STORED_TOLERANCE else "unchecked"
    return verdict, f"{why_not}; at its stored voltages {where}"


def kind_of(path: Path) -> str:
    if path.is_dir():
        return next(it.name for it in FORMATS if it.holds and it.holds(folders.files_in(path)))
    return path.suffix.lower()


def report(paths: list[Path]) -> int:
    logging.disable(logging.CRITICAL)
    warnings.simplefilter("ignore")
    matpower = other_solvers.Matpower(
        [it for it in paths if it.suffix.lower() in (".m", ".mat", ".raw")]
    )
    tally: dict[str, Counter[str]] = defaultdict(Counter)
    for path in paths:
        kind, verdict, grounds = judge(path, matpower)
        tally[kind][verdict] += 1
        print(f"{verdict}: {path}: {grounds}", flush=True)
    tally["all"] = sum(tally.values(), Counter())
    print(f"\n| Kind | Grids | {' | '.join(VERDICTS)} |\n|{'---|' * (len(VERDICTS) + 2)}")
    for kind, counts in tally.items():
        print(f"| {kind} | {counts.total()} | {' | '.join(str(counts[it]) for it in VERDICTS)} |")
    return 1 if tally["all"]["MISREAD"] or tally["all"]["CRASH"] else 0


if __name__ == "__main__":
    if not sys.argv[1:]:
        sys.exit(__doc__)
    named = map(Path, sys.argv[1:])
    sys.exit(report([it for path in named for it in (grids_in(path) if path.is_dir() else [path])]))
