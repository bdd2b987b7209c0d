"""`dtess remedies`."""

from typing import Annotated

from typer import Option

import dtess.sweeps.rankings.remedies
from dtess.cli import options
from dtess.cli.delivery import Delivery
from dtess.cli.terminal import progress_bar
from dtess.dispatcher.profiles import DEFAULT_OPERATOR


def remedies(
    study: options.Study,
    operator: options.Operator = DEFAULT_OPERATOR,
    events: options.Events = "all",
    by: Annotated[
        str,
        Option(
            metavar="WHAT",
            help="risk; or with overlapping outages, the energy that the dispatcher adds "
            "(dispatcher) or all of it (total). Those two can take several loads.",
        ),
    ] = "risk",
    samples: Annotated[
        int | None, Option(metavar="N", help="With --by: the most states to draw (5,000).")
    ] = None,
    seed: Annotated[int, Option(metavar="S", help="With --by: the random seed.")] = 0,
    load_levels: options.LoadLevels = None,
    load_profile: options.LoadProfile = None,
    load_step: options.LoadStep = None,
    set_: options.Set = None,
    workers: options.Workers = 1,
    cluster: options.Cluster = None,
    json: options.Json = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Rank remedies across dispatchers, maintenance and protection by yearly risk removed."""
    delivery = Delivery(json, False, csv, plot)
    with progress_bar("Outages" if by == "risk" else "Outages and states") as progress:
        result = dtess.sweeps.rankings.remedies.remedies(
            study,
            operator,
            events=events,
            by=by,
            samples=samples,
            seed=seed,
            load_levels=load_levels,
            load_profile=load_profile,
            load_step=load_step,
            settings=options.settings(set_),
            workers=workers,
            cluster=cluster,
            progress=progress,
        )
    delivery.deliver(result)
