"""`dtess screen`."""

from typing import Annotated

from typer import Option

import dtess.sweeps.screen
from dtess.cli import options
from dtess.cli.delivery import Delivery
from dtess.cli.terminal import progress_bar


def screen(
    study: options.Study,
    events: options.SweepEvents = "branches",
    workers: Annotated[
        int | None, Option(metavar="N", help="Threads to use.", show_default="all cores")
    ] = None,
    set_: options.Set = None,
    solver: options.Solver = "sparse",
    no_record: options.NeverRecorded = False,
    json: options.Json = False,
    everything: options.All = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Find the outages that overload, split or upset voltages, without their trees."""
    delivery = Delivery(json, everything, csv, plot)
    with progress_bar("Outages") as progress:
        result = dtess.sweeps.screen.screen(
            study,
            events=events,
            settings=options.settings(set_),
            solver=solver,
            workers=workers,
            progress=progress,
        )
    delivery.deliver(result)
