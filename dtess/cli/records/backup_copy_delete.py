"""`dtess backup`, `dtess copy` and `dtess delete`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import dtess.review.housekeeping
from dtess.cli import options
from dtess.cli.terminal import print_done
from dtess.inputs.errors import refusal
from dtess.inputs.words import count, listing
from dtess.records.store import DEFAULT_STORE

Ids = Annotated[list[str] | None, Argument(metavar="[ID]...", help="Records or classes, by id.")]
Person = Annotated[str | None, Option(metavar="NAME", help="All of this person's exercises.")]


def backup(
    destination: Annotated[Path, Argument(metavar="FILE", help="The new copy.")],
    store: options.Store = DEFAULT_STORE,
    json: options.Json = False,
) -> None:
    """Copy the whole store, also while a server is using it."""
    dtess.review.housekeeping.backup(destination, store=store)
    print_done(json, f"Wrote {destination}.", path=str(destination))


def copy(
    to: Annotated[Path, Option(metavar="FILE", help="The other store; created if need be.")],
    ids: Ids = None,
    person: Person = None,
    move: Annotated[bool, Option("--move", help="Delete them here afterwards.")] = False,
    store: options.Store = DEFAULT_STORE,
    json: options.Json = False,
) -> None:
    """Copy or move records to another store, or bring them up to date there."""
    chosen = dtess.review.housekeeping.chosen(store, ids or (), person)
    copied = dtess.review.housekeeping.copy_chosen(store, to, chosen, move)
    new = count(len(copied.records) - len(copied.refreshed), "record")
    words = f"{'Moved' if move else 'Copied'} {new} that {to} did not have"
    if copied.refreshed:
        words += f", and {len(copied.refreshed):,} that it had in an earlier state"
    if move and chosen.shared:
        words += f". Still here too, for the rest of the crew: {listing(chosen.shared)}"
    print_done(json, f"{words}.", records=copied.records, refreshed=copied.refreshed)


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
        steps = [f"delete {listing(doomed.records)}"] * bool(doomed.records)
        steps += [f"take {person} out of the crew of {listing(doomed.shared)}"] * bool(
            doomed.shared
        )
        raise refusal(store, f"this would {' and '.join(steps)} for good; add --yes to do it")
    dtess.review.housekeeping.delete_chosen(store, doomed)
    words = f"Deleted {count(len(doomed.records), 'record')}."
    if doomed.shared:
        kept = count(len(doomed.shared), "attempt")
        words += f" Took {person} out of {kept} that the rest of a crew keeps."
    crews = {"crew_records": [*doomed.shared]} if doomed.shared else {}
    print_done(json, words, records=doomed.records, **crews)
