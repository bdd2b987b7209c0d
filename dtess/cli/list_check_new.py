"""`dtess list`, `dtess check` and `dtess new`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dtess import files
from dtess.cli import options
from dtess.cli.terminal import complain, print_json, print_table, say
from dtess.outputs.result import plain


def list_(
    networks: Annotated[bool, Option("--networks", help="Add pandapower's networks.")] = False,
    json: options.Json = False,
) -> None:
    """List the bundled grids, studies, operators and examples."""
    items = files.catalog(networks=networks)
    if json:
        print_json({"items": plain(items)})
        return
    rows = ((item.kind, item.name, item.description) for item in items)
    print_table(("Kind", "Name", "What it is"), rows, left=2, prose=True)
    if not networks:
        say("\npandapower's networks work by name too, such as case118: add --networks.", "dim")


def check(
    file: Annotated[
        str, Argument(metavar="FILE", help="A study, a grid, a profile, an hra or equipment file.")
    ],
    set_: options.Set = None,
    json: options.Json = False,
) -> None:
    """Check a file without running it, and report all that is wrong with it."""
    checked = files.check(file, settings=options.settings(set_))
    complain("warning", *checked.warnings)
    if json:
        print_json(plain(checked))
    else:
        say(f"{checked.name} is ready to use: {checked.description}.")


def new(
    path: Annotated[Path, Argument(metavar="FILE", help="The file to create, such as my.toml.")],
    template: Annotated[
        str,
        Option(
            metavar="NAME",
            help="study, operator, idac, grid (a folder of CSV tables), or a bundled name to copy.",
        ),
    ] = "study",
    case: Annotated[str | None, Option(metavar="GRID", help="The new study's grid.")] = None,
    json: options.Json = False,
) -> None:
    """Start a study, a profile or a grid from a commented template."""
    created = files.new(path, template, case=case)
    if json:
        print_json({"path": str(created)})
    else:
        say(f"Wrote {created}. Edit it, then: dtess check {shlex.quote(str(created))}")
