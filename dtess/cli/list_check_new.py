"""`dtess list`, `dtess check` and `dtess new`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dtess import files
from dtess.cli import options
from dtess.cli.terminal import complain, print_json, print_table, say
from dtess.files.templates import table_beside
from dtess.inputs.shell import command_line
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
    file: Annotated[str, Argument(metavar="FILE", help="A study, grid, profile, model or table.")],
    set_: options.Set = None,
    json: options.Json = False,
) -> None:
    """Check a file without running it, and report all that is wrong with it."""
    checked = files.check(file, settings=options.settings(set_))
    complain("warning", *checked.warnings)
    if json:
        print_json(plain(checked))
        return
    verdict = "is ready to use" if checked.complete else "was checked only for its kind"
    say(f"{checked.name} {verdict}: {checked.description}.")
    if checked.read_as or checked.read:
        say(f"Read: {'; '.join(filter(None, (checked.read_as, ', '.join(checked.read))))}")
    for label, phrases in (("Left out", checked.left_out), ("Assumed", checked.assumed)):
        if phrases:
            say(f"{label}: {'; '.join(phrases)}")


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
        table = table_beside(created, template)
        wrote = f"{created} and its table {table}. Edit them" if table else f"{created}. Edit it"
        say(f"Wrote {wrote}, then: {command_line('dtess', 'check', created)}")
