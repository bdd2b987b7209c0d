"""`dtess equipment` and `dtess fit-lifetimes`."""

from typing import Annotated

from typer import Argument, Option

from dtess.cli import options
from dtess.cli.delivery import Delivery
from dtess.equipment import lifetime_fit, models


def equipment(
    file: Annotated[
        str,
        Argument(
            metavar="FILE", help=f"A model's file, or an example: {', '.join(models.MODEL_NAMES)}."
        ),
    ],
    set_: Annotated[
        list[str] | None,
        Option(
            "--set", metavar="KEY=VALUE", help="Set a key, such as human_error=0.1 (repeatable)."
        ),
    ] = None,
    json: options.Json = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Work out how equipment fails when people maintain, isolate and repair it."""
    Delivery(json, False, csv, plot).deliver(models.evaluate_with(file, options.settings(set_)))


def fit_lifetimes(
    file: Annotated[
        str,
        Argument(
            metavar="FILE",
            help="A table with columns time and failed (1 or 0), or the example secondary-system.",
        ),
    ],
    method: Annotated[
        str, Option(metavar="NAME", help="rank-regression, or maximum-likelihood (mle for short).")
    ] = "rank-regression",
    json: options.Json = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Fit a Weibull distribution to the lifetimes of failed and surviving units."""
    Delivery(json, False, csv, plot).deliver(lifetime_fit.fit_lifetimes(file, method=method))
