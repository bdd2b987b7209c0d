"""The command line: parse, call, show."""

import atexit
import gc
import os
import signal
import sys
from importlib import import_module
from typing import Annotated

import typer

from dtess.cli.command import Command
from dtess.cli.terminal import complain, name_encodings
from dtess.inputs.errors import InputError
from dtess.version import __version__

_PANELS = {
    "Studies": "studies.flow:flow studies.run:run studies.sweep:sweep studies.screen:screen "
    "studies.adequacy:adequacy",
    "Training": "training.serve:serve training.people:people training.calibrate:calibrate "
    "training.assess:assess",
    "Human reliability": "reliability.whatif:whatif reliability.hra:hra",
    "Equipment": "reliability.equipment:equipment,fit_lifetimes reliability.remedies:remedies",
    "Files": "list_check_new:list_,check,new",
    "Records": "records.history_show_repeat:history,show,repeat",
    "Taking records away": "records.report_export:report,export "
    "records.backup_copy_delete:backup,copy,delete",
}
"""Under each heading of the help: files of this package, each with its commands."""


def make_app(wanted: str = "") -> typer.Typer:
    """If `wanted` is a command, with that one alone, which spares importing the others."""
    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_options)
    commands = {
        function.strip("_").replace("_", "-"): (panel, module, function)
        for panel, files in _PANELS.items()
        for module, _, functions in (file.partition(":") for file in files.split())
        for function in functions.split(",")
    }
    for name in [wanted] if wanted in commands else commands:
        panel, module, function = commands[name]
        command = getattr(import_module(f"dtess.cli.{module}"), function)
        app.command(name, cls=Command, rich_help_panel=panel)(command)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"dtess {__version__}")
        raise typer.Exit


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
    name_encodings()
    signal.signal(signal.SIGINT, _interrupt)
    # Trees make many lasting objects and few cycles, so that frequent collections find nothing.
    gc.set_threshold(50_000, 20, 20)
    atexit.register(gc.freeze)  # The last collection would only delay the exit.
    # Else pydantic looks through every installed package.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    # Only now, so that NumPy and SciPy load without those collections too.
    from dtess.powerflow.dc import SolverError

    try:
        # Left to itself on Windows, Typer would take exam[1].toml for a pattern of names.
        make_app("".join(sys.argv[1:2]))(sys.argv[1:], prog_name="dtess")
    except InputError as error:
        complain("error", *str(error).split("\n"))
        sys.exit(2)
    except SolverError as error:
        complain("error", str(error))
        sys.exit(1)
    except Exception:
        # Ctrl-C in compiled code can come out as any error.
        if signal.getsignal(signal.SIGINT) is signal.SIG_DFL:
            sys.exit(130)
        raise


def _interrupt(*_: object) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.stderr.write("\nInterrupted.\n")
    raise KeyboardInterrupt
