"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from dtess.inputs.toml import parse_setting
from dtess.inputs.words import quoted
from dtess.outputs.notices import NOTICES

_OUTPUT = "Output"
_LOADS = "At several loads"
_EVENTS = "In place of the study's events"


def _trip(noun: str) -> Any:
    return Option(metavar="N", help=f"Trip this {noun} (repeatable).", rich_help_panel=_EVENTS)


Study = Annotated[
    str,
    Argument(
        metavar="STUDY",
        help="A bundled name, a study file (.toml), or a grid's file or folder.",
    ),
]
RecordId = Annotated[str, Argument(metavar="ID", help="A record's id, its start, or 'last'.")]
TripBranch = Annotated[list[int] | None, _trip("branch")]
TripUnit = Annotated[list[int] | None, _trip("unit")]
TripLink = Annotated[list[int] | None, _trip("DC link")]
TripBus = Annotated[list[int] | None, _trip("bus")]
OPERATOR_HELP = "A bundled name, a profile file, or a failure probability."
Operator = Annotated[str, Option("--operator", metavar="WHO", help=OPERATOR_HELP)]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="Set a key of the study, such as conditions.load_scale=1.1 (repeatable).",
    ),
]
Solver = Annotated[
    str, Option(metavar="NAME", help="sparse, plain (sparse without shortcuts) or pandapower.")
]
Workers = Annotated[int, Option(metavar="N", help="Processes on this machine.")]
Cluster = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to work on.")]
Events = Annotated[
    str, Option(metavar="KIND", help="What to trip: branches, units, links, jobs or all.")
]
SweepEvents = Annotated[
    str,
    Option(
        metavar="KIND",
        help="What to trip: branches, units, links, jobs, all (those four), pairs (N-2), "
        "corridors, or a list (.csv, .xlsx).",
    ),
]
LoadLevels = Annotated[
    str | None,
    Option(metavar="LIST", help="Shares of the load: 0.8,1,1.1.", rich_help_panel=_LOADS),
]
LoadProfile = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="A table with the load of each hour, or rts79-year.",
        rich_help_panel=_LOADS,
    ),
]
LoadStep = Annotated[
    float | None,
    Option(metavar="X", help="Round the profile's levels: 0.05 for 5%.", rich_help_panel=_LOADS),
]
Store = Annotated[Path, Option(metavar="FILE", help="The store of records.")]
NoRecord = Annotated[bool, Option("--no-record", help="Leave the store alone.")]
NeverRecorded = Annotated[
    bool, Option("--no-record", help="Changes nothing, since this command keeps no record.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON document.", rich_help_panel=_OUTPUT)]
All = Annotated[bool, Option("--all", help="Show every row or node.", rich_help_panel=_OUTPUT)]
Why = Annotated[
    bool,
    Option(
        "--why",
        help="Show what was seen and thought at each node, and how its probability was reached.",
        rich_help_panel=_OUTPUT,
    ),
]
Csv = Annotated[
    Path | None, Option(metavar="FILE", help="Write the whole table.", rich_help_panel=_OUTPUT)
]
Plot = Annotated[
    Path | None,
    Option(metavar="FILE", help="Write a plot: .png, .svg or .pdf.", rich_help_panel=_OUTPUT),
]


def settings(given: list[str] | None) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in map(parse_setting, given or []):
        if found.get(key, value) != value:
            NOTICES.warning(f"--set gives {key} twice; {quoted(value)}, the later value, is used.")
        found[key] = value
    return found


def trips(**numbers: list[int] | None) -> dict[str, Any]:
    return {f"trip_{noun}": given or () for noun, given in numbers.items()}
