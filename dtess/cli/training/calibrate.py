"""`dtess calibrate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import dtess.review.people.calibration
from dtess.cli import options
from dtess.cli.delivery import Delivery
from dtess.records.store import DEFAULT_STORE


def calibrate(
    source: Annotated[str, Argument(metavar="WHO", help="A person's name, or a table of times.")],
    output: Annotated[
        Path | None, Option(metavar="FILE", help="Write the profile (.toml).")
    ] = None,
    store: options.Store = DEFAULT_STORE,
    json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Fit an operator profile to a person's exercises or to timed responses."""
    delivery = Delivery(json, plot=plot, store=store, profile=output)
    delivery.deliver(dtess.review.people.calibration.calibrate(source, store=store))
