"""`dtess hra`."""

from typing import Annotated

from typer import Argument

import dtess.hra
from dtess.cli import options
from dtess.cli.delivery import Delivery


def hra(
    file: Annotated[str, Argument(metavar="FILE", help="A method's file, or a bundled example.")],
    json: options.Json = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Work out a human error probability: TCHRA, PCHRA, ECHRA, AHP, SLIM or THERP."""
    Delivery(json, False, csv, plot).deliver(dtess.hra.evaluate(file))
