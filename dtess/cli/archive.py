"""The commands that take records away: reports, exports, copies and deletion."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import dtess.review.exports
import dtess.review.housekeeping
import dtess.web.report
from dtess.cli import options
from dtess.cli.terminal import print_json, say
from dtess.inputs.errors import refusal
from dtess.inputs.words import count, listing
from dtess.records.store import DEFAULT_STORE
from dtess.review.people import DEFAULT_STUDY

Subject = Annotated[str, Argument(metavar="ID", help="A record's id, 'last', or a person's name.")]
Output = Annotated[Path, Option(metavar="FILE", help="The file to write.")]
Ids = Annotated[list[str] | None, Argument(metavar="[ID]...", help="Records, by id.")]
Person = Annotated[str | None, Option(metavar="NAME", help="All of this person's exercises.")]


def _done(json: bool, words: str, **document: object) -> None:
    if json:
        print_json(document)
    else:
        say(words)


def report(
    subject: Subject,
    output: Output,
    study: Annotated[
        str, Option("--study", metavar="STUDY", help="For a person: what to sweep.")
    ] = DEFAULT_STUDY,
    store: options.Store = DEFAULT_STORE,
    json: options.Json = False,
) -> None:
    """Write one HTML file that opens offline, for a run, sweep, exercise or person."""
    dtess.web.report.report(subject, output, study=study, store=store)
    _done(json, f"Wrote {output}.", path=str(output))


def export(
    subject: Subject,
    format_: Annotated[
        str, Option("--format", metavar="NAME", help=f"{', '.join(dtess.review.exports.FORMATS)}.")
    ],
    output: Output,
    event: Annotated[str, Option(metavar="NAME", help='Of a sweep, one tree: "branch 7".')] = "",
    operator: Annotated[str, Option(metavar="NAME", help="Whose tree.", show_default="first")] = "",
    store: options.Store = DEFAULT_STORE,
    json: options.Json = False,
) -> None:
    """Write a record, or a person's training records, in another tool's format."""
    dtess.review.exports.export(
        subject, format_, output, event=event, operator=operator, store=store
    )
    _done(json, f"Wrote {output}.", path=str(output))


def backup(
    destination: Annotated[Path, Argument(metavar="FILE", help="The new copy.")],
    store: options.Store = DEFAULT_STORE,
    json: options.Json = False,
) -> None:
    """Copy the whole store, also while a server is using it."""
    dtess.review.housekeeping.backup(destination, store=store)
    _done(json, f"Wrote {destination}.", path=str(destination))


def copy(
    to: Annotated[Path, Option(metavar="FILE", help="The other store; created if need be.")],
    ids: Ids = None,
    person: Person = None,
    move: Annotated[bool, Option("--move", help="Delete them here afterwards.")] = False,
    store: options.Store = DEFAULT_STORE,
    json: options.Json = False,
) -> None:
    """Copy or move records to another store."""
    copied = dtess.review.housekeeping.copy(to, ids or (), person=person, move=move, store=store)
    words = (
        f"{'Moved' if move else 'Copied'} {count(len(copied), 'record')} that {to} did not have."
    )
    _done(json, words, records=copied)


def delete(
    ids: Ids = None,
    person: Person = None,
    yes: Annotated[bool, Option("--yes", help="Confirm that they are to go for good.")] = False,
    store: options.Store = DEFAULT_STORE,
    json: options.Json = False,
) -> None:
    """Delete records, or all of a person's, for good."""
    doomed = dtess.review.housekeeping.chosen(store, ids or (), person)
    if not yes:
        raise refusal(store, f"this would delete {listing(doomed)} for good; add --yes to do it")
    dtess.review.housekeeping.delete(doomed, store=store)
    _done(json, f"Deleted {count(len(doomed), 'record')}.", records=doomed)
