"""The commands about human reliability, and what would improve it."""

from typing import Annotated

from typer import Argument, Option

import dtess.hra
import dtess.sweeps.rankings.remedies
import dtess.sweeps.rankings.what_if
from dtess.cli import options
from dtess.cli.delivery import Delivery
from dtess.cli.terminal import progress_bar
from dtess.dispatcher.profiles import DEFAULT_OPERATOR
from dtess.inputs.toml import parse_setting


def hra(
    file: Annotated[str, Argument(metavar="FILE", help="A method's file, or a bundled example.")],
    json: options.Json = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Work out a human error probability: TCHRA, PCHRA, ECHRA, AHP, SLIM or THERP."""
    Delivery(json, False, csv, plot).deliver(dtess.hra.evaluate(file))


def whatif(
    study: options.Study,
    operator: options.Operator = "average",
    events: Annotated[
        str,
        Option(metavar="KIND", help="branches, units, jobs, all, or script for the study's own."),
    ] = "branches",
    change: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="Try this in place of the usual remedies (repeatable)."),
    ] = None,
    set_: options.Set = None,
    json: options.Json = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Rank training, rest, a better interface and a supervisor by the loss that each removes."""
    delivery = Delivery(json, False, csv, plot)
    changes = [dict([parse_setting(given, "--change")]) for given in change or ()]
    with progress_bar("Events") as progress:
        result = dtess.sweeps.rankings.what_if.whatif(
            study,
            operator,
            events=events,
            changes=changes,
            settings=options.settings(set_),
            progress=progress,
        )
    delivery.deliver(result)


def remedies(
    study: options.Study,
    operator: options.Operator = DEFAULT_OPERATOR,
    events: options.Events = "all",
    set_: options.Set = None,
    json: options.Json = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Rank remedies across dispatchers, maintenance and protection by yearly risk removed."""
    delivery = Delivery(json, False, csv, plot)
    with progress_bar("Remedies") as progress:
        result = dtess.sweeps.rankings.remedies.remedies(
            study, operator, events=events, settings=options.settings(set_), progress=progress
        )
    delivery.deliver(result)
