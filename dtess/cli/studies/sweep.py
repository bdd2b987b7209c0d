"""`dtess sweep`."""

from typing import Annotated

from typer import Option

import dtess.sweeps.sweep
from dtess.cli import options
from dtess.cli.delivery import Delivery
from dtess.cli.terminal import resumable_progress
from dtess.dispatcher.profiles import DEFAULT_OPERATOR
from dtess.records.store import DEFAULT_STORE

_LARGE = "Large sweeps"


def sweep(
    study: options.Study,
    operator: Annotated[
        list[str] | None,
        Option(
            metavar="WHO",
            help=f"{options.OPERATOR_HELP} Repeat it to compare.",
            show_default=DEFAULT_OPERATOR,
        ),
    ] = None,
    events: options.SweepEvents = "branches",
    compare_flows: Annotated[
        bool, Option("--compare-flows", help="Sweep under AC, and name what DC misjudges.")
    ] = False,
    load_levels: options.LoadLevels = None,
    load_profile: options.LoadProfile = None,
    load_step: options.LoadStep = None,
    samples: Annotated[
        int | None,
        Option(metavar="N", help="Draw N outages, and estimate the total.", rich_help_panel=_LARGE),
    ] = None,
    seed: Annotated[
        int, Option(metavar="S", help="With --samples: the random seed.", rich_help_panel=_LARGE)
    ] = 0,
    workers: Annotated[
        int, Option(metavar="N", help="Processes on this machine.", rich_help_panel=_LARGE)
    ] = 1,
    cluster: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="A Dask scheduler to work on.", rich_help_panel=_LARGE),
    ] = None,
    resume: Annotated[
        bool,
        Option("--resume", help="Go on where this sweep was interrupted.", rich_help_panel=_LARGE),
    ] = False,
    set_: options.Set = None,
    solver: options.Solver = "sparse",
    store: options.Store = DEFAULT_STORE,
    no_record: options.NoRecord = False,
    json: options.Json = False,
    everything: options.All = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Unfold the tree of each outage in turn, and rank them by expected load loss."""
    delivery = Delivery(json, everything, csv, plot, store)
    with resumable_progress("Outages", None if no_record else store) as progress:
        result = dtess.sweeps.sweep.sweep(
            study,
            operator or DEFAULT_OPERATOR,
            events=events,
            samples=samples,
            seed=seed,
            load_levels=load_levels,
            load_profile=load_profile,
            load_step=load_step,
            compare_flows=compare_flows,
            settings=options.settings(set_),
            solver=solver,
            workers=workers,
            cluster=cluster,
            resume=resume,
            store=None if no_record else store,
            progress=progress,
        )
    delivery.deliver(result)
