"""A person's risk as text."""

from dtess.cli.terminal import print_table, say
from dtess.results.story import between, megawatts
from dtess.review.people.risk import PersonResult


def show_person(result: PersonResult, _: bool) -> None:
    say(result.calibration.title, "bold")
    say(result.calibration._headline())
    say(
        "Scores: " + (", ".join(f"{record.score:.0f}" for record in result.records[-20:]) or "none")
    )
    say()
    spread = f" (90% interval {between(result.interval_mw)})" if result.interval_mw else ""
    loss = f"loss over a sweep of {result.study}: {megawatts(result.expected_loss_mw)}{spread}"
    best = f"Never failing, with the {result.emergency_dispatch} dispatch: "
    best += f"{megawatts(result.best_loss_mw)}."
    if result.expert_loss_mw is None:
        say(f"Provisional {loss}")
        say(f"There is too little data for a comparison with the expert. {best}", "yellow")
    else:
        say(f"Expected {loss}", "bold")
        say(f"The expert: {megawatts(result.expert_loss_mw)}. {best}")
    say()
    if not result.drills:
        say("No outage of this study has avoidable loss, so there is no drill to recommend.")
        return
    print_table(
        ("Practice next", "Where", "Avoidable", "Expected", "Expert"),
        (
            (
                d.event,
                d.where,
                *map(megawatts, (d.avoidable_loss_mw, d.expected_loss_mw)),
                "-" if d.expert_loss_mw is None else megawatts(d.expert_loss_mw),
            )
            for d in result.drills
        ),
        left=2,
    )
    say("\nLaunch a drill from the person's page in 'dtess serve'.", "dim")
