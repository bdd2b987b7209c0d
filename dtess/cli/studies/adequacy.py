"""`dtess adequacy`."""

from typing import Annotated

from typer import Option

from dtess.adequacy import indices
from dtess.adequacy.sampling import PRECISION, SAMPLES
from dtess.cli import options
from dtess.cli.delivery import Delivery
from dtess.cli.terminal import resumable_progress
from dtess.records.store import DEFAULT_STORE

_SAMPLE = "The composite level's sample"


def adequacy(
    study: options.Study,
    level: Annotated[
        str,
        Option(
            "--level",
            metavar="LEVEL",
            help="generation (exact, without the network) or composite (sampled, with it).",
        ),
    ] = "composite",
    operator: Annotated[
        str | None,
        Option(metavar="WHO", help=f"Add what this dispatcher costs. {options.OPERATOR_HELP}"),
    ] = None,
    load_levels: options.LoadLevels = None,
    load_profile: options.LoadProfile = None,
    load_step: options.LoadStep = None,
    precision: Annotated[
        float | None,
        Option(
            metavar="X",
            help="Stop at this standard error, as a share of the EENS; 0 draws all.",
            show_default=f"{PRECISION}",
            rich_help_panel=_SAMPLE,
        ),
    ] = None,
    samples: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Draw at most N states.",
            show_default=f"{SAMPLES}",
            rich_help_panel=_SAMPLE,
        ),
    ] = None,
    seed: Annotated[int, Option(metavar="S", help="The random seed.", rich_help_panel=_SAMPLE)] = 0,
    workers: Annotated[
        int, Option(metavar="N", help="Processes on this machine.", rich_help_panel=_SAMPLE)
    ] = 1,
    cluster: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="A Dask scheduler to work on.", rich_help_panel=_SAMPLE),
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Go on where it was interrupted.", rich_help_panel=_SAMPLE)
    ] = False,
    set_: options.Set = None,
    solver: options.Solver = "sparse",
    store: options.Store = DEFAULT_STORE,
    no_record: options.NoRecord = False,
    json: options.Json = False,
    everything: options.All = False,
    csv: options.Csv = None,
    plot: options.Plot = None,
) -> None:
    """Compute LOLP, LOLE and EENS, with outages that overlap, and what a dispatcher adds."""
    delivery = Delivery(json, everything, csv, plot, store)
    with resumable_progress("States", None if no_record else store) as progress:
        result = indices.adequacy(
            study,
            operator,
            level=level,
            load_levels=load_levels,
            load_profile=load_profile,
            load_step=load_step,
            precision=precision,
            samples=samples,
            seed=seed,
            settings=options.settings(set_),
            solver=solver,
            workers=workers,
            cluster=cluster,
            resume=resume,
            store=None if no_record else store,
            progress=progress,
        )
    delivery.deliver(result)
