"""`dtess run`."""

from typing import Annotated

from typer import Option

import dtess.study.runs
from dtess.cli import options
from dtess.cli.delivery import Delivery
from dtess.cli.terminal import progress_bar
from dtess.dispatcher.profiles import DEFAULT_OPERATOR
from dtess.records.store import DEFAULT_STORE


def run(
    study: options.Study,
    operator: options.Operator = DEFAULT_OPERATOR,
    trip_branch: options.TripBranch = None,
    trip_unit: options.TripUnit = None,
    trip_bus: options.TripBus = None,
    trip_link: options.TripLink = None,
    samples: Annotated[
        int | None,
        Option(metavar="N", help="Play N times with drawn choices, in place of the tree."),
    ] = None,
    seed: Annotated[int, Option(metavar="S", help="With --samples: the random seed.")] = 0,
    set_: options.Set = None,
    solver: options.Solver = "sparse",
    store: options.Store = DEFAULT_STORE,
    no_record: options.NoRecord = False,
    json: options.Json = False,
    everything: options.All = False,
    why: options.Why = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Unfold the event tree of a study's scripted events."""
    delivery = Delivery(json, everything, csv, plot, store, why)
    with progress_bar("Samples") as progress:
        result = dtess.study.runs.run(
            study,
            operator,
            **options.trips(branch=trip_branch, unit=trip_unit, bus=trip_bus, link=trip_link),
            samples=samples,
            seed=seed,
            settings=options.settings(set_),
            solver=solver,
            store=None if no_record else store,
            progress=progress,
        )
    delivery.deliver(result)
