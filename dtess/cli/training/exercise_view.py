"""An attempt's debrief as text."""

from collections.abc import Callable, Sequence

from dtess.cli.studies.run_view import in_parts
from dtess.cli.terminal import print_table, say
from dtess.inputs.durations import format_duration
from dtess.results.story import megawatts
from dtess.review import appraised
from dtess.training.crew import role_name
from dtess.training.debrief import ExerciseResult
from dtess.training.judging.terms import Damage
from dtess.version import RULES_EDITION

_STEPS = ("event", "inject", "trip", "order", "unsettled")


def show_exercise(result: ExerciseResult, everything: bool) -> None:
    card = result.scorecard
    say(f"{result.title}: {result.trainee}, {result.mode}", "bold")
    if not result.finished_at:
        say("This attempt was not finished. It is judged as if no more orders had come.", "yellow")
    say()
    if card.score is None:
        say(" ".join(card.reasons), "yellow")
    else:
        _show_score(result, card.score)
    _show_people(result)
    _show_course(result, everything)


def _show_score(result: ExerciseResult, score: float) -> None:
    card, ac = result.scorecard, result.achieved.outside_band_s is not None
    plays = (
        ("This attempt", result.achieved),
        ("The planner" if card.shares else "At best", result.best),
        ("Doing nothing", result.idle),
    )
    print_table(
        ("", "Most lost", "Lost at the end", "Energy lost", "Overloads left", "Exposure"),
        (
            (
                name,
                megawatts(d.peak_loss_mw),
                megawatts(d.final_loss_mw),
                f"{d.energy_lost_mwh:,.1f} MWh",
                str(d.overloads_left),
                "-" if d.exposure_mw is None else megawatts(d.exposure_mw),
            )
            for name, d in plays
        ),
    )
    if ac:
        say()
        print_table(
            ("", "Time outside the voltage band", "Buses left outside"),
            (
                (name, format_duration(d.outside_band_s or 0.0), str(d.buses_outside))
                for name, d in plays
            ),
        )
    if result.achieved.islands is not None:
        _show_islands(plays)
    say()
    say(f"{'Won' if result.won else 'Not won'}, with a score of {score:.0f}.", "bold")
    for reason in card.reasons:
        say(f"  {reason}", "red")
    taken = "".join(f" - {it:.1f} for {why}" for why, it in card.deductions.items() if it >= 0.05)
    held = ", held below 60 since it is not won" * (bool(card.reasons) and score > 50)
    say(f"  outcome {card.outcome:.2f} x (100{taken}){held}")
    if card.shares:
        say(f"  of the planner's: {', '.join(f'{k} {it:.0%}' for k, it in card.shares.items())}")
    if card.response_s is not None:
        say(f"  time to respond: {format_duration(card.response_s)}")
    if result.rules_edition < RULES_EDITION:
        say(f"  played and scored under edition {result.rules_edition} of the rules", "yellow")
    if causes := in_parts(card.cost_by_cause_mw):
        say(f"  cost by cause: {causes}")
    say(
        f"  pauses {card.pauses}, speed changes {card.speed_changes}, "
        f"hints {card.hints}, previews {card.previews}, retries {card.retries}"
    )


def _show_islands(plays: Sequence[tuple[str, Damage]]) -> None:
    own = plays[0][1]
    columns: dict[str, Callable[[Damage], str]] = {"Islands left": lambda d: str(d.islands)}
    if own.outside_range_s is not None:
        columns["Lowest frequency"] = lambda d: f"{d.lowest_frequency_hz:.2f} Hz"
        columns["Out of range"] = lambda d: format_duration(d.outside_range_s or 0.0)
    if own.setbacks is not None:
        columns["Setbacks"] = lambda d: str(d.setbacks)
    if own.critical_off_s is not None:
        columns["Critical loads back"] = lambda d: (
            "never" if d.critical_s is None else format_duration(d.critical_s)
        )
    say()
    print_table(
        ("", *columns), ((name, *(cell(d) for cell in columns.values())) for name, d in plays)
    )


def _show_course(result: ExerciseResult, everything: bool) -> None:
    card = result.scorecard
    found = {finding.entry: finding for finding in card.findings}
    lines = []
    for number, entry in enumerate(result.log):
        if everything or number in found or entry.kind in _STEPS:
            text = f"{entry.person}: {entry.text}" if entry.person else entry.text
            lines.append((str(number), format_duration(entry.time_s), entry.kind, text))
        lines += [
            ("", "", f.cause, f"=> {f.text}: {megawatts(f.cost_mw)}")
            for f in card.findings
            if f.entry == number
        ]
    say()
    print_table(("Entry", "Time", "Kind", "Log"), lines, left=4, prose=True)
    for lesson in result.lessons:
        say()
        say(f"{format_duration(lesson.time_s)}: {lesson.situation}")
        if lesson.orders:
            say(f"Right orders: {'; '.join(map(str, lesson.orders))}.", "bold")
        say(lesson.why)


def _show_people(result: ExerciseResult) -> None:
    for member in result.crew:
        acts = ", ".join(f"{what} {times}" for what, times in member.acts.items())
        say()
        say(f"{member.person}, {role_name(member.role)}: {acts or 'did nothing'}")
        for remark in member.remarks:
            say(f"  {format_duration(remark.time_s)}: {remark.text}")
    for it in result.appraisals if isinstance(result, appraised.ExerciseResult) else ():
        say()
        say(f"The trainer on {it.person}: {appraised.in_words(it)}")
