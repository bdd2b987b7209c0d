"""`dtess flow`."""

import dtess.study.runs
from dtess.cli import options
from dtess.cli.delivery import Delivery


def flow(
    study: options.Study,
    trip_branch: options.TripBranch = None,
    trip_unit: options.TripUnit = None,
    trip_bus: options.TripBus = None,
    set_: options.Set = None,
    solver: options.Solver = "sparse",
    json: options.Json = False,
    everything: options.All = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Show the flows of the base case, or just after some trips."""
    delivery = Delivery(json, everything, csv, plot)
    trips = options.trips(trip_branch, trip_unit, trip_bus)
    delivery.deliver(
        dtess.study.runs.flow(study, **trips, settings=options.settings(set_), solver=solver)
    )
