"""`dtess history`, `dtess show` and `dtess repeat`."""

from datetime import datetime
from typing import Annotated

from typer import Option

import dtess.review.history
from dtess.cli import options
from dtess.cli.delivery import Delivery
from dtess.cli.terminal import print_json, print_table, progress_bar
from dtess.inputs.errors import refusal
from dtess.outputs.result import plain
from dtess.records.store import DEFAULT_STORE, Entry
from dtess.results.run import RunResult
from dtess.results.story import megawatts
from dtess.results.sweep import SweepResult


def history(store: options.Store = DEFAULT_STORE, json: options.Json = False) -> None:
    """List the records, the newest first."""
    entries = dtess.review.history.history(store=store)
    if json:
        print_json({"records": plain(entries)})
        return
    scored = any(entry.score is not None for entry in entries)
    rows = (
        (
            entry.id,
            f"{datetime.fromisoformat(entry.created_at).astimezone():%Y-%m-%d %H:%M}",
            entry.study,
            _losses(entry),
            *["" if entry.score is None else f"{entry.score:.0f}"] * scored,
        )
        for entry in entries
    )
    print_table(("Id", "When", "Study", "Load loss", *["Score"] * scored), rows, left=4)


def _losses(entry: Entry) -> str:
    if entry.finished:
        return ", ".join(f"{name} {megawatts(mw)}" for name, mw in entry.expected_loss_mw.items())
    who = entry.person or " + ".join(entry.crew)
    left = "taken back" if entry.taken_back else "given up"
    return f"{who} {left if entry.status == 'left' else 'unfinished'}".lstrip()


def show(
    identifier: options.RecordId,
    event: Annotated[
        str | None, Option(metavar="NAME", help='Of a sweep, one tree, such as "branch 7".')
    ] = None,
    operator: Annotated[
        str | None, Option(metavar="NAME", help="With --event: whose tree.", show_default="first")
    ] = None,
    node: Annotated[
        int | None, Option(metavar="N", help="The grid's state at this node of the tree.")
    ] = None,
    store: options.Store = DEFAULT_STORE,
    json: options.Json = False,
    everything: options.All = False,
    why: options.Why = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Show a record or a class, one of a record's trees, or one state in a tree."""
    delivery = Delivery(json, everything, csv, plot, store, why)
    result = dtess.review.history.show(identifier, store=store)
    if isinstance(result, SweepResult) and event:
        result = result.tree(event, operator)
    elif event or operator:
        raise refusal("--event, --operator", "these pick one tree of a sweep, and need --event")
    if node is None:
        delivery.deliver(result)
    elif not isinstance(result, RunResult):
        raise refusal("--node", "this needs one tree: a run, or a sweep with --event")
    else:
        delivery.deliver(result.state(node))


def repeat(
    identifier: options.RecordId,
    store: options.Store = DEFAULT_STORE,
    json: options.Json = False,
    everything: options.All = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Compute a record again from the inputs that the store keeps."""
    delivery = Delivery(json, everything, csv, plot, store)
    with progress_bar("Done") as progress:
        result = dtess.review.history.repeat(identifier, store=store, progress=progress)
    delivery.deliver(result)
