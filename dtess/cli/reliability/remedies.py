"""`dtess remedies`."""

import dtess.sweeps.rankings.remedies
from dtess.cli import options
from dtess.cli.delivery import Delivery
from dtess.cli.terminal import progress_bar
from dtess.dispatcher.profiles import DEFAULT_OPERATOR


def remedies(
    study: options.Study,
    operator: options.Operator = DEFAULT_OPERATOR,
    events: options.Events = "all",
    set_: options.Set = None,
    workers: options.Workers = 1,
    cluster: options.Cluster = None,
    json: options.Json = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Rank remedies across dispatchers, maintenance and protection by yearly risk removed."""
    delivery = Delivery(json, False, csv, plot)
    with progress_bar("Outages") as progress:
        result = dtess.sweeps.rankings.remedies.remedies(
            study,
            operator,
            events=events,
            settings=options.settings(set_),
            workers=workers,
            cluster=cluster,
            progress=progress,
        )
    delivery.deliver(result)
