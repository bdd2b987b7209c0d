"""`dtess people`."""

import dtess.review.people.standing
from dtess.cli import options
from dtess.cli.terminal import print_json, print_table, say
from dtess.inputs.words import count
from dtess.outputs.result import plain
from dtess.records.store import DEFAULT_STORE


def people(store: options.Store = DEFAULT_STORE, json: options.Json = False) -> None:
    """List everyone who has finished an exercise, with their scores."""
    standings = dtess.review.people.standing.people(store=store)
    if json:
        print_json({"people": plain(standings)})
        return
    crews = any(s.crew_exercises for s in standings)
    print_table(
        ("Person", "Last", "Costliest failing", "Exercises", "Won", "Mean score", "Last three")
        + ("In crews",) * crews,
        (
            (
                s.person,
                s.last_at[:10],
                s.weakest or "-",
                str(s.exercises),
                str(s.won),
                *("-" if it is None else f"{it:.0f}" for it in (s.mean_score, s.recent_score)),
                *[str(s.crew_exercises)] * crews,
            )
            for s in standings
        ),
        left=3,
    )
    if left_out := sum(s.not_counted for s in standings):
        say(f"Left out: {count(left_out, 'attempt')} with no act, or taken back by the trainer.")
