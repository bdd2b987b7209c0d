"""The same flows from pandapower's `rundcpp`, as a check on ours."""

import numpy as np

from dtess.grid.formats.pandapower.library import quiet_pandapower
from dtess.grid.formats.pandapower.writer import is_line, to_pandapower
from dtess.grid.model import Flags, Floats, Grid
from dtess.powerflow.dc import SolverError, first_buses


class PandapowerSolver:
    def __init__(self, grid: Grid) -> None:
        self._grid, self._line = grid, is_line(grid)
        self._net = net = to_pandapower(grid)
        # One load per bus carries the whole injection, and any bus may anchor an island.
        for name in ("gen", "sgen", "shunt"):
            net[name] = net[name].iloc[:0]
        net.bus["in_service"] = True
        net.ext_grid = net.ext_grid.iloc[np.zeros(len(grid.buses), int)].reset_index(drop=True)
        net.ext_grid["bus"] = grid.buses.bus

    def flows(self, closed: Flags, injection_mw: Floats) -> Floats:
        net, line = self._net, self._line
        flow_mw = np.zeros(len(closed))
        if not closed.any():
            return flow_mw
        net.line["in_service"], net.trafo["in_service"] = closed[line], closed[~line]
        net.load["p_mw"] = -injection_mw
        net.ext_grid["in_service"] = net.ext_grid.index.isin(
            first_buses(self._grid.islands(closed))
        )
        with quiet_pandapower() as pandapower:
            pandapower.rundcpp(net)
        flow_mw[line], flow_mw[~line] = net.res_line.p_from_mw, net.res_trafo.p_hv_mw
        flow_mw[~closed] = 0.0
        if not np.isfinite(flow_mw).all():
            raise SolverError("pandapower's DC flow found no solution")
        return flow_mw
