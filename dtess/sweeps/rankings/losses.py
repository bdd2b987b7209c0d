"""The expected losses that a ranking rests on, and how far they are known."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from dtess.adequacy.cut_off import CUT_OFF_RULES, loss_and_unknown_mw, matters
from dtess.cascade.branching import Cascade
from dtess.dispatcher.protocol import Operator
from dtess.grid.model import Floats
from dtess.inputs.words import listing
from dtess.powerflow.ac.problem import UnsettledError
from dtess.powerflow.dc import SolverError
from dtess.simulator.copying import copy_with
from dtess.simulator.events import Event
from dtess.study.definition import Study
from dtess.study.variants import Progress
from dtess.sweeps.spreading import Spreading
from dtess.sweeps.unsettled import left_out

NamedScripts = Sequence[tuple[str, Sequence[Event]]]


def losses_mw(
    spreading: Spreading,
    study: Study,
    scripts: NamedScripts,
    operators: Sequence[Operator],
    progress: Progress | None,
) -> Floats:
    """By operator and script: the expected loss, and what cut-off sequences could add to it.

    Both are NaN for a script that the AC solver cannot settle; see `leave_out_unsettled`.
    """
    if not operators:
        return np.zeros((0, len(scripts), 2))
    rows = spreading.ask(
        study, [it for _, it in scripts], partial(_faced, operators), operators, progress
    )
    failed = {name: it for (name, _), it in zip(scripts, rows, strict=True) if isinstance(it, str)}
    if failed:
        cause = next(iter(failed.values()))
        raise SolverError(f"nothing is ranked, as {listing(failed)} could not be computed: {cause}")
    return np.array(rows, float).reshape(len(scripts), len(operators), 2).swapaxes(0, 1)


def leave_out_unsettled(scripts: NamedScripts, tables: Sequence[Floats]) -> list[str]:
    """Clear from all tables of `losses_mw` the scripts that any lacks, so that they compare."""
    lacking = np.any([np.isnan(table).any(axis=(0, 2)) for table in tables], axis=0)
    for table in tables:
        table[:, lacking] = 0.0
    return left_out([scripts[k][0] for k in np.flatnonzero(lacking).tolist()], len(scripts))


def cut_off_warnings(
    now: float, unknown_now: float, unknown: Sequence[float], removed: Sequence[float], unit: str
) -> list[str]:
    """`unknown` holds what cut-off sequences could add to each total that is compared."""
    most = max([unknown_now, *unknown])
    if not matters(most, max(map(abs, removed), default=now)):
        return []
    return [
        f"Sequences were cut off, and count with their loss so far. The total could be up to "
        f"{now + unknown_now:,.1f} {unit}, and what a row removes could be off by {most:,.1f} "
        f"{unit}. {CUT_OFF_RULES}"
    ]


def _faced(operators: Sequence[Operator], cascade: Cascade) -> list[tuple[float, float]] | str:
    try:
        return [loss_and_unknown_mw(copy_with(cascade, operator=it)) for it in operators]
    except UnsettledError:
        return [(np.nan, np.nan)] * len(operators)
    except SolverError as error:
        return str(error)
