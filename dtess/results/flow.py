"""One state of the grid, as tables."""

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from dtess.grid.model import Grid
from dtess.outputs.result import Result, plain, where_set
from dtess.results.flow_rows import BranchFlow, BusLoad, LinkFlow, ShuntOutput, UnitOutput
from dtess.simulator.handback import as_grid
from dtess.simulator.protection import BANDS, bands
from dtess.simulator.settings import Rules
from dtess.simulator.state import AnyLosses, State

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class FlowResult(Result):
    study: str
    time_s: float
    load_mw: float
    """The load that is being served."""
    loss_mw: float
    loss_by_cause_mw: AnyLosses
    islands: int
    """Live ones."""
    dead_buses: tuple[int, ...]
    branches: tuple[BranchFlow, ...] = field(repr=False)
    units: tuple[UnitOutput, ...] = field(repr=False)
    buses: tuple[BusLoad, ...] = field(repr=False)
    warnings: tuple[str, ...]
    _grid: Grid = field(repr=False, compare=False)
    links: tuple[LinkFlow, ...] = field(default=(), repr=False)
    network_losses_mw: float | None = where_set(None)
    """In the branches, in an AC study."""
    shunts: tuple[ShuntOutput, ...] | None = where_set(None)

    def to_pandapower(self) -> Any:
        """This state as a pandapower net, ready for `runpp` or `rundcpp`."""
        from dtess.grid.formats.pandapower.writer import to_pandapower

        return to_pandapower(self._grid, ac=self.network_losses_mw is not None)

    def _most_loaded(self) -> list[BranchFlow]:
        return sorted(self.branches, key=lambda b: (-(b.loading_percent or 0), -abs(b.flow_mw)))

    def _rows(self) -> list[dict[str, Any]]:
        return [plain(branch) for branch in self.branches]

    def _draw(self, figure: "Figure") -> None:
        from dtess.results.plots.flow import add_voltages, draw_flow

        opened = [branch.id for branch in self.branches if not branch.closed]
        draw_flow(figure, self.study, self._most_loaded(), opened)
        if self.network_losses_mw is not None:
            add_voltages(figure, [bus for bus in self.buses if not bus.dead])


def flow_result(
    study: str, grid: Grid, rules: Rules, state: State, warnings: tuple[str, ...]
) -> FlowResult:
    result = _of_either_flow(study, grid, state, warnings)
    if not state.ac:
        return result
    from dtess.results.flow_ac import ac_columns

    cells = {
        table: [
            dict(zip(columns, row, strict=True))
            for row in zip(*(it.tolist() for it in columns.values()), strict=True)
        ]
        for table, columns in ac_columns(grid, rules, state).items()
    }
    shunts = tuple(ShuntOutput(**it) for it in cells.pop("shunts"))
    tables: dict[str, Any] = {
        table: tuple(
            replace(row, **it) for row, it in zip(getattr(result, table), more, strict=True)
        )
        for table, more in cells.items()
    }
    losses_mw = math.fsum(it["losses_mw"] for it in cells["branches"])
    return replace(result, **tables, shunts=shunts, network_losses_mw=losses_mw)


def _of_either_flow(study: str, grid: Grid, state: State, warnings: tuple[str, ...]) -> FlowResult:
    def rows(kind: Any, *columns: Any) -> Any:
        return tuple(map(kind, *(np.asarray(column).tolist() for column in columns)))

    def if_rated(values: Any) -> Any:
        return np.where(state.continuous_mw < math.inf, values, None)

    branches, units, buses, links = grid.branches, grid.units, grid.buses, grid.links
    ratings = (state.continuous_mw, state.lte_mw, state.ste_mw, 100 * state.loading)
    return FlowResult(
        study=study,
        time_s=state.time_s,
        load_mw=float(state.load_mw.sum()),
        loss_mw=state.losses.total,
        loss_by_cause_mw=state.losses,
        islands=len(np.unique(state.island[~state.dead])),
        dead_buses=state.dead_buses(grid),
        branches=rows(
            BranchFlow,
            *(range(1, len(branches) + 1), branches.name, branches.from_bus, branches.to_bus),
            *(state.closed, state.flow_mw, *map(if_rated, ratings), np.array(BANDS)[bands(state)]),
        ),
        units=rows(
            UnitOutput,
            *(range(1, len(units) + 1), units.name, units.bus),
            *(state.unit_on, state.output_mw, units.max_mw),
        ),
        buses=rows(BusLoad, buses.bus, buses.name, state.dead, state.load_mw, state.slack_mw),
        warnings=warnings,
        _grid=as_grid(grid, state),
        links=rows(
            LinkFlow,
            *(range(1, len(links) + 1), links.name, links.from_bus, links.to_bus),
            *(state.working_links(grid), state.link_mw, links.set_mw),
        ),
    )
