"""The DC flows that pypowsybl finds in a RAW, CGMES, UCTE or XIIDM file, for `grid_files.py`."""

import shutil
import tempfile
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from other_solvers import CannotSolveError, Flows, our_state, raw_key

from dtess.grid.model import Grid


def powsybl(path: Path, grid: Grid, our_links: bool = False) -> Flows:
    """OpenLoadFlow's DC flow, with all of the mismatch at its slack buses."""
    import pypowsybl as pp

    raw = grid.read_as.startswith("PSS/E")
    network, key = _load_in_powsybl(path), raw_key(grid) if raw else _named_key
    kv = network.get_voltage_levels()["nominal_v"]
    # Its DC flow ignores a shunt's conductance, where MATPOWER's and ours count it.
    for shunt in network.get_shunt_compensators().query("connected and g != 0").itertuples():
        _draw(network, shunt.bus_id, shunt.g * kv[shunt.voltage_level_id] ** 2)
    if our_links:
        _impose_links(network, grid, powsybl(path, grid), raw)
    parameters = pp.loadflow.Parameters(
        distributed_slack=False,
        component_mode=pp.loadflow.ComponentMode.ALL_CONNECTED,
        hvdc_ac_emulation=False,
    )
    results = pp.loadflow.run_dc(network, parameters)
    solved = [it for it in results if it.status == pp.loadflow.ComponentStatus.CONVERGED]
    if not solved:
        raise CannotSolveError("pypowsybl does not solve it")
    mw, ends = defaultdict(list), defaultdict(list)
    for branch, flow, buses in _branches(network, raw):
        # It leaves an island without a generator unsolved, even if a DC link feeds it.
        mw[branch].append(flow if our_links else float(np.nan_to_num(flow)))
        for side, bus in enumerate(buses):
            ends[bus].append((branch, side))
    slack_ends = [
        min(ends[slack.id], key=lambda end: len(mw[end[0]]))
        for result in solved
        for slack in result.slack_bus_results
        if ends[slack.id]
    ]
    transformers = sum(map(len, (network.get_2_windings_transformers(), network.get_switches())))
    skipped = raw and not transformers and "SWITCHING" not in path.read_text("latin-1").upper()
    lacks = "pypowsybl needs every section" * (skipped and grid.read_as.endswith("35"))
    name = "pypowsybl" + " given our DC links" * our_links
    return Flows(name, mw, key, slack_ends, lacks=lacks)


def powsybl_given_our_links(path: Path, grid: Grid) -> Flows:
    """Programs differ in a DC link's losses, and in whether it can feed an island alone."""
    if not grid.links.in_service.any():
        raise CannotSolveError("")
    return powsybl(path, grid, our_links=True)


def _branches(network, raw: bool) -> Iterator[tuple[object, float, tuple[str, ...]]]:
    """Each one's key, its from-end flow and the buses at its ends."""
    for table in (network.get_lines(), network.get_2_windings_transformers()):
        for it in table.itertuples():
            key = _buses_in(it.Index)[:2] if raw else it.name or it.Index
            yield key, it.p1, (it.bus1_id, it.bus2_id)
    for it in network.get_3_windings_transformers().itertuples():
        for leg in (1, 2, 3):
            key = _buses_in(it.Index)[leg - 1] if raw else f"{it.name or it.Index} winding {leg}"
            yield key, getattr(it, f"p{leg}"), (getattr(it, f"bus{leg}_id"),)
    second = set(network.get_tie_lines()["boundary_line2_id"])
    for it in network.get_boundary_lines().itertuples():
        if it.Index in second:
            yield it.name or it.Index, -it.p, ("", it.bus_id)
        else:
            yield it.name or it.Index, it.p, (it.bus_id,)


def _draw(network, bus: str, mw: float) -> None:
    had_mw = network.get_buses(all_attributes=True).at[bus, "fictitious_p0"]
    network.update_buses(id=bus, fictitious_p0=had_mw + mw)


def _impose_links(network, grid: Grid, first: Flows, raw: bool) -> None:
    """Its own links stop, and loads take their place."""
    for station in network.get_vsc_converter_stations().index:
        network.update_vsc_converter_stations(id=station, loss_factor=0.0)
    for line in network.get_hvdc_lines().index:
        network.update_hvdc_lines(id=line, target_p=0.0)
    theirs = {branch: buses for branch, _, buses in _branches(network, raw)}
    unknown = np.array([first.key(grid, row) is None for row in range(len(grid.branches))], bool)
    joined = grid.islands(grid.branches.in_service & unknown)
    bus_of = {
        joined[at[row]]: bus
        for row in np.flatnonzero(grid.branches.in_service)
        for at, bus in zip(
            (grid.from_at, grid.to_at), theirs.get(first.key(grid, row), ()), strict=False
        )
        if bus
    }
    for k, sent_mw in enumerate(our_state(grid, first).link_mw):
        taken_mw = (sent_mw, -sent_mw * grid.links.efficiency[k])
        for at, mw in zip((grid.link_from_at, grid.link_to_at), taken_mw, strict=True):
            if joined[at[k]] in bus_of:
                _draw(network, bus_of[joined[at[k]]], mw)


def _load_in_powsybl(path: Path):
    import pypowsybl as pp

    if path.suffix.lower() == ".zip" and len(zipfile.ZipFile(path).namelist()) == 1:
        with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(path) as archive:
            return pp.network.load(archive.extract(archive.namelist()[0], scratch))
    if not path.is_dir():
        with tempfile.TemporaryDirectory() as scratch:
            # Alone, or the library would add files of a similar name.
            return pp.network.load(shutil.copy(path, scratch))
    with tempfile.TemporaryDirectory() as scratch:
        with zipfile.ZipFile(Path(scratch, "case.zip"), "w") as archive:
            for file in path.glob("*.xml"):
                archive.write(file, file.name)
            for file in path.glob("*.zip"):
                with zipfile.ZipFile(file) as inner:
                    for name in inner.namelist():
                        archive.writestr(Path(name).name or "folder", inner.read(name))
        return pp.network.load(Path(scratch, "case.zip"))


def _buses_in(identifier: str) -> tuple[int, ...]:
    """Of an id such as L-101-102-1."""
    return tuple(int(part) for part in identifier.split("-")[1:4] if part.strip().isdigit())


def _named_key(grid: Grid, row: int) -> object:
    return None if grid.branches.breaker[row] else grid.branches.name[row]
