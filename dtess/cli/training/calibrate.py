"""`dtess calibrate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import dtess.review.people.calibration
from dtess.cli import options
from dtess.cli.delivery import Delivery
from dtess.cli.terminal import say
from dtess.outputs.files import check_writable
from dtess.records.store import DEFAULT_STORE


def calibrate(
    source: Annotated[str, Argument(metavar="WHO", help="A person's name, or a CSV of times.")],
    output: Annotated[
        Path | None, Option(metavar="FILE", help="Write the profile (.toml).")
    ] = None,
    store: options.Store = DEFAULT_STORE,
    json: options.Json = False,
    plot: options.Plot = None,
) -> None:
    """Fit an operator profile to a person's exercises or to timed responses."""
    delivery = Delivery(json, plot=plot)
    if output:
        check_writable(output, (".toml",))
    result = dtess.review.people.calibration.calibrate(source, store=store)
    if output:
        result.save(output)
    delivery.deliver(result)
    if output and not json:
        say(f"Wrote {output}. Use it with --operator.", "dim")
