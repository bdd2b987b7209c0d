"""The result of one event tree."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from dtess.grid.model import Grid
from dtess.outputs.result import Result, plain, public_fields
from dtess.results.interval import Interval
from dtess.results.story import happening
from dtess.results.tree import Figures, Stage, Tree, TreeNode
from dtess.simulator.changes import Changes
from dtess.simulator.settings import Rules

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from dtess.results.flow import FlowResult


@dataclass(frozen=True)
class Context:
    """What the trees of one record share."""

    id: str | None
    study: str
    note: str
    warnings: tuple[str, ...]
    grid: Grid
    base: Changes
    """How the base case differs from the grid's tables."""
    assumptions: tuple[str, ...] = ()
    dispatches: Mapping[str, str] = field(default_factory=dict)
    """By operator: the emergency dispatch that its avoidable loss is measured against."""
    models: Mapping[str, str] = field(default_factory=dict)
    rules: Rules = field(default_factory=Rules)

    def dispatch(self, operator: str) -> str:
        return self.dispatches.get(operator, "one-step")


@dataclass(frozen=True)
class RunResult(Figures, Result):
    id: str | None
    """None if the run was not recorded."""
    study: str
    operator: str
    emergency_dispatch: str
    """That of the dispatcher who never fails, against whom the avoidable loss is measured."""
    interval_mw: Interval | None
    """Of the expected loss, if the profile has ranges."""
    stages: tuple[Stage, ...] = field(repr=False)
    nodes: tuple[TreeNode, ...] = field(repr=False)
    warnings: tuple[str, ...]
    _context: Context = field(repr=False, compare=False)
    _tree: Tree = field(repr=False, compare=False)

    def state(self, node: int) -> "FlowResult":
        """The grid as the node with that id leaves it."""
        from dtess.results.flow import flow_result

        grid, rules = self._context.grid, self._context.rules
        state = self._tree.state(grid, rules, self._context.base, node)
        return flow_result(self.study, grid, rules, state, ())

    def _rows(self) -> list[dict[str, Any]]:
        is_ac = self._context.rules.flow == "ac"
        return [
            {
                "node": node.id,
                "parent": node.parent,
                "time_s": node.time_s,
                "probability": node.probability,
                "branch_probability": node.branch_probability,
                "what": happening(node),
                "overloaded": " ".join(map(str, node.overloaded)),
                "window_s": node.window_s,
                "loss_mw": node.loss_mw,
                "ending": node.ending,
                "cause": node.cause,
                **plain(node.factors),
                **({"lowest_frequency_hz": hz} if (hz := node.lowest_frequency_hz) else {}),
                **({"lowest_voltage_pu": node.lowest_voltage_pu} if is_ac else {}),
            }
            for node in self.nodes
        ]

    def _draw(self, figure: "Figure") -> None:
        from dtess.results.plots.tree import draw_tree

        draw_tree(figure, f"{self.study}, {self.operator}", self._context.note, self, self.nodes)


def figures_of(source: Figures) -> dict[str, Any]:
    return {name: getattr(source, name) for name in public_fields(Figures)}


def run_result(
    context: Context,
    operator: str,
    figures: Figures,
    tree: Tree,
    interval_mw: Interval | None = None,
) -> RunResult:
    return RunResult(
        **figures_of(figures),
        id=context.id,
        study=context.study,
        operator=operator,
        emergency_dispatch=context.dispatch(operator),
        interval_mw=interval_mw,
        stages=tree.stages,
        nodes=tree.nodes,
        warnings=context.warnings,
        _context=context,
        _tree=tree,
    )
