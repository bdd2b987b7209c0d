"""`dtess whatif`."""

from typing import Annotated

from typer import Option

import dtess.sweeps.rankings.what_if
from dtess.cli import options
from dtess.cli.delivery import Delivery
from dtess.cli.terminal import progress_bar
from dtess.inputs.toml import parse_setting


def whatif(
    study: options.Study,
    operator: options.Operator = "average",
    events: Annotated[
        str,
        Option(
            metavar="KIND", help="branches, units, links, jobs, all, or script for the study's own."
        ),
    ] = "branches",
    change: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="Try this in place of the usual remedies (repeatable)."),
    ] = None,
    set_: options.Set = None,
    workers: options.Workers = 1,
    cluster: options.Cluster = None,
    json: options.Json = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Rank training, rest, a better interface and a supervisor by the loss that each removes."""
    delivery = Delivery(json, False, csv, plot)
    changes = [dict([parse_setting(given, "--change")]) for given in change or ()]
    with progress_bar("Outages") as progress:
        result = dtess.sweeps.rankings.what_if.whatif(
            study,
            operator,
            events=events,
            changes=changes,
            settings=options.settings(set_),
            workers=workers,
            cluster=cluster,
            progress=progress,
        )
    delivery.deliver(result)
