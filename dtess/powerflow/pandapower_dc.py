"""The same flows from pandapower's `rundcpp`, as a check on ours."""

from dataclasses import replace

import numpy as np

from dtess.grid.formats.pandapower.library import quiet_pandapower
from dtess.grid.model import Flags, Floats, Grid
from dtess.powerflow.dc import FactoredNetwork, SolverError, first_buses


class PandapowerSolver:
    def __init__(self, grid: Grid) -> None:
        from dtess.grid.formats.pandapower.writer import is_line, is_switch, to_pandapower

        if (tie := grid.branches.x_pu == 0).any():
            # At one voltage level every tie is a switch, which pandapower takes exactly.
            tap, alone = np.where(tie, 1.0, grid.branches.tap), np.full(len(tie), "", object)
            branches = replace(grid.branches, tap=tap, element=alone)
            buses = replace(grid.buses, base_kv=np.zeros(len(grid.buses)))
            grid = replace(grid, buses=buses, branches=branches)
        self._grid, self._switch = grid, is_switch(grid)
        self._line, self._transformer = is_line(grid) & ~self._switch, ~is_line(grid)
        self._net = net = to_pandapower(grid)
        # One load per bus carries the whole injection, and any bus may anchor an island.
        for name in ("gen", "sgen", "shunt", "dcline"):
            net[name] = net[name].iloc[:0]
        net.bus["in_service"] = True
        net.ext_grid = net.ext_grid.iloc[np.zeros(len(grid.buses), int)].reset_index(drop=True)
        net.ext_grid["bus"] = grid.buses.bus

    def flows(self, closed: Flags, injection_mw: Floats) -> Floats:
        grid, net, line, transformer = self._grid, self._net, self._line, self._transformer
        flow_mw = np.zeros(len(closed))
        if (closed & ~self._switch).any():
            net.line["in_service"], net.trafo["in_service"] = closed[line], closed[transformer]
            net.switch["closed"] = closed[self._switch]
            net.load["p_mw"] = -injection_mw
            net.ext_grid["in_service"] = net.ext_grid.index.isin(first_buses(grid.islands(closed)))
            with quiet_pandapower() as pandapower:
                pandapower.rundcpp(net)
            flow_mw[line], flow_mw[transformer] = net.res_line.p_from_mw, net.res_trafo.p_hv_mw
            flow_mw[~closed] = 0.0
        if not np.isfinite(flow_mw).all():
            raise SolverError("pandapower's DC flow found no solution")
        if (ties := closed & self._switch).any():
            # pandapower gives no flows for switches. They carry what is left over at their buses.
            size = len(injection_mw)
            arriving_mw = np.bincount(grid.to_at, flow_mw, size) - np.bincount(
                grid.from_at, flow_mw, size
            )
            flow_mw += FactoredNetwork(grid, ties).flows(injection_mw + arriving_mw)
        return flow_mw
