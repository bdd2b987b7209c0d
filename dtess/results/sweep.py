"""The result of a sweep: one tree for each outage and operator."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from dtess.inputs.errors import advice, refusal
from dtess.inputs.words import count
from dtess.outputs.result import Result, plain
from dtess.records.store import Trees
from dtess.results.run import Context, RunResult, run_result
from dtess.results.sweep_rows import (
    OperatorSweep,
    event_key,
    unsettled_warning,
)
from dtess.results.tree import Tree

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class SweepResult(OperatorSweep, Result):
    """Its own figures are those of the first operator; `operators` has those of all."""

    id: str | None
    study: str
    finished: bool
    """False for a stored sweep that is still running or was interrupted."""
    remaining: int
    """The outages that it has not reached. They count in the upper totals alone."""
    operators: tuple[OperatorSweep, ...] = field(repr=False)
    assumptions: tuple[str, ...]
    """What the yearly figures rest on."""
    comparison: str
    """Why operators of different kinds differ, if the sweep sets such side by side."""
    warnings: tuple[str, ...]
    _context: Context = field(repr=False, compare=False)
    _trees: Trees = field(repr=False, compare=False)
    _again: Callable[[str, str], RunResult] = field(repr=False, compare=False)
    """Computes the tree of an event and an operator, for those that were not kept."""

    def tree(self, event: str, operator: str | None = None) -> RunResult:
        """The event tree behind one row, such as 'branch 7'."""
        parts = {part.operator: part for part in self.operators}
        name = operator or self.operator
        if name not in parts:
            raise refusal(name, f"this sweep has no such operator; {advice(name, [*parts])}")
        key = event_key(event)
        for failed in parts[name].failed:
            if event_key(failed.event) == key:
                raise refusal(event, f"this event has no tree, since it failed: {failed.error}")
        rows = parts[name].events
        if (row := next((row for row in rows if event_key(row.event) == key), None)) is None:
            example = rows[0].event if rows else "branch 1"
            what = f"this sweep has no such event; name one as in '{example}'"
            if self.remaining or parts[name].unlisted:
                what = "this sweep has no row for that event; 'dtess run' gives any outage's tree"
            raise refusal(event, what)
        if (packed := self._trees.get((row.event, name))) is None:
            return self._again(row.event, name)
        return run_result(self._context, name, row, Tree.unpacked(packed))

    def _rows(self) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = []
        for part in self.operators:
            for row in part.events:
                cells: dict[str, Any] = {"event": row.event, "where": row.where}
                cells |= {"operator": part.operator} | plain(row)
                cells |= {f"{key}_mw": mw for key, mw in plain(row.loss_by_cause_mw).items()}
                shares = plain(row.avoidable_by_cause_mw)
                cells |= {f"avoidable_{key}_mw": mw for key, mw in shares.items()}
                cells |= {f"restored_{key}": it for key, it in cells.pop("restored", {}).items()}
                if row.flows:
                    del cells["flows"]
                    for key, it in vars(row.flows).items():
                        cells[key] = ", ".join(it) if isinstance(it, tuple) else it
                rows.append({key: cell for key, cell in cells.items() if "by_cause" not in key})
            rows.extend({**plain(failed), "operator": part.operator} for failed in part.failed)
        return rows

    def _draw(self, figure: "Figure") -> None:
        from dtess.results.plots.sweep import draw_sweep
        from dtess.results.plots.sweep_flows import draw_flows

        remaining = None if self.finished else self.remaining
        if self.flows:
            draw_flows(figure, self.study, self.operators, remaining)
        else:
            draw_sweep(figure, self.study, self._context.note, self.operators, remaining)


def _comparison(context: Context) -> str:
    models = set(context.models.values())
    if "idac" not in models or not (others := " and ".join(sorted(models - {"idac"}))):
        return ""
    plans = ""
    if len(set(context.dispatches.values())) > 1:
        plans = ", but its staged dispatch sheds less than their one-step one"
    return (
        f"Why they differ: {others} operators never err and are credited with the whole window to "
        f"ramp; idac errs, and ramps only from its orders on{plans}."
    )


def sweep_result(
    context: Context,
    parts: Sequence[OperatorSweep],
    trees: Trees,
    again: Callable[[str, str], RunResult],
    finished: bool,
    remaining: int,
) -> SweepResult:
    warnings = list(context.warnings)
    parts = [replace(part, emergency_dispatch=context.dispatch(part.operator)) for part in parts]
    if unlisted := parts[0].unlisted:
        warnings.append(
            f"The {len(parts[0].events):,} costliest outages have a row. The other {unlisted:,} "
            "are in the totals alone."
        )
    if unsettled := [*{it.event: 0 for part in parts for it in part.failed if it.unsettled}]:
        warnings.append(unsettled_warning(unsettled))
    if not finished:
        warnings.append(
            f"This sweep is unfinished, and its totals lack {count(remaining, 'outage')}. Unless "
            "it is still running, give its command again with --resume."
        )
    return SweepResult(
        **vars(parts[0]),
        id=context.id,
        study=context.study,
        finished=finished,
        remaining=remaining,
        operators=tuple(parts),
        assumptions=context.assumptions,
        comparison=_comparison(context),
        warnings=tuple(warnings),
        _context=context,
        _trees=trees,
        _again=again,
    )
