"""`dtess hra`."""

from typing import Annotated

from typer import Argument, Option

from dtess.cli import options
from dtess.cli.delivery import Delivery
from dtess.files.checking import hra_with


def hra(
    file: Annotated[str, Argument(metavar="FILE", help="A method's file, or a bundled example.")],
    set_: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Set a key of the file (repeatable)."),
    ] = None,
    json: options.Json = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Work out a human error probability: TCHRA, PCHRA, ECHRA, AHP, SLIM or THERP."""
    Delivery(json, False, csv, plot).deliver(hra_with(file, options.settings(set_)))
