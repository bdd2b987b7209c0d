"""`dtess flow`."""

import dtess.study.runs
from dtess.cli import options
from dtess.cli.delivery import Delivery


def flow(
    study: options.Study,
    trip_branch: options.TripBranch = None,
    trip_unit: options.TripUnit = None,
    trip_bus: options.TripBus = None,
    trip_link: options.TripLink = None,
    set_: options.Set = None,
    solver: options.Solver = "sparse",
    no_record: options.NeverRecorded = False,
    json: options.Json = False,
    everything: options.All = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Show the flows of the base case, or just after some trips."""
    delivery = Delivery(json, everything, csv, plot)
    trips = options.trips(branch=trip_branch, unit=trip_unit, bus=trip_bus, link=trip_link)
    delivery.deliver(
        dtess.study.runs.flow(study, **trips, settings=options.settings(set_), solver=solver)
    )
