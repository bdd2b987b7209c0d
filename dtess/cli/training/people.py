"""`dtess people`."""

import dtess.review.people.standing
from dtess.cli import options
from dtess.cli.terminal import print_json, print_table
from dtess.outputs.result import plain
from dtess.records.store import DEFAULT_STORE


def people(store: options.Store = DEFAULT_STORE, json: options.Json = False) -> None:
    """List everyone who has finished an exercise, with their scores."""
    standings = dtess.review.people.standing.people(store=store)
    if json:
        print_json({"people": plain(standings)})
        return
    print_table(
        ("Person", "Last", "Costliest failing", "Exercises", "Won", "Mean score", "Last three"),
        (
            (
                s.person,
                s.last_at[:10],
                s.weakest or "-",
                str(s.exercises),
                str(s.won),
                f"{s.mean_score:.0f}",
                f"{s.recent_score:.0f}",
            )
            for s in standings
        ),
        left=3,
    )
