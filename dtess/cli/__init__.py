"""The command line: parse, call, show."""

import signal
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from dtess.cli.command import Command
from dtess.cli.list_check_new import check, list_, new
from dtess.cli.records.backup_copy_delete import backup, copy, delete
from dtess.cli.records.history_show_repeat import history, repeat, show
from dtess.cli.records.report_export import export, report
from dtess.cli.reliability.equipment import equipment, fit_lifetimes
from dtess.cli.reliability.hra import hra
from dtess.cli.reliability.remedies import remedies
from dtess.cli.reliability.whatif import whatif
from dtess.cli.studies.flow import flow
from dtess.cli.studies.run import run
from dtess.cli.studies.screen import screen
from dtess.cli.studies.sweep import sweep
from dtess.cli.terminal import complain
from dtess.cli.training.assess import assess
from dtess.cli.training.calibrate import calibrate
from dtess.cli.training.people import people
from dtess.cli.training.serve import serve
from dtess.inputs.errors import InputError
from dtess.powerflow.dc import SolverError
from dtess.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Studies": (flow, run, sweep, screen),
    "Training": (serve, people, calibrate, assess),
    "Human reliability": (whatif, hra),
    "Equipment": (equipment, fit_lifetimes, remedies),
    "Files": (list_, check, new),
    "Records": (history, show, repeat),
    "Taking records away": (report, export, backup, copy, delete),
}
for _panel, _commands in _PANELS.items():
    for _command in _commands:
        _name = _command.__name__.strip("_").replace("_", "-")
        app.command(_name, cls=Command, rich_help_panel=_panel)(_command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"dtess {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Which outages cost load, and how much of that is down to the dispatcher?

    Try: dtess sweep rts79-stressed --operator operator-a --operator operator-b
    """


def main() -> None:
    """Exit with 0 on success, 1 if something could not be computed, and 2 on bad input."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    signal.signal(signal.SIGINT, _interrupt)
    try:
        app(prog_name="dtess")
    except InputError as error:
        complain("error", *str(error).split("\n"))
        sys.exit(2)
    except SolverError as error:
        complain("error", str(error))
        sys.exit(1)


def _interrupt(*_: object) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.stderr.write("\nInterrupted.\n")
    raise KeyboardInterrupt
