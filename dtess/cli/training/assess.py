"""`dtess assess`."""

from typing import Annotated

from typer import Argument, Option

import dtess.review.people.risk
from dtess.cli import options
from dtess.cli.delivery import Delivery
from dtess.cli.terminal import progress_bar
from dtess.records.store import DEFAULT_STORE


def assess(
    person: Annotated[str, Argument(metavar="NAME", help="A person who has done exercises.")],
    study: Annotated[
        str, Option("--study", metavar="STUDY", help="The study to sweep.")
    ] = dtess.review.people.risk.DEFAULT_STUDY,
    events: options.Events = "branches",
    set_: options.Set = None,
    store: options.Store = DEFAULT_STORE,
    workers: options.Workers = 1,
    cluster: options.Cluster = None,
    json: options.Json = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Sweep a grid with a person's calibrated profile, and recommend drills."""
    delivery = Delivery(json, False, csv, plot, store)
    with progress_bar("Outages") as progress:
        result = dtess.review.people.risk.assess(
            person,
            study,
            events=events,
            settings=options.settings(set_),
            store=store,
            workers=workers,
            cluster=cluster,
            progress=progress,
        )
    delivery.deliver(result)
