"""A class in the terminal."""

from dtess.cli.terminal import print_table, say
from dtess.inputs.durations import format_duration
from dtess.review.classes import ClassAttempt, ClassResult


def show_class(result: ClassResult, _: bool) -> None:
    say(f"{result.name}: {result.title} ({result.mode})", "bold")
    totals = f"Desks: {result.desks}. Attempts counted: {result.finished}. Won: {result.won}."
    if result.mean_score is not None:
        totals += f" Mean score: {result.mean_score:.0f}."
    if result.median_response_s is not None:
        totals += f" Median response: {format_duration(result.median_response_s)}."
    say(totals)
    series = any(it.emergency > 1 for it in result.attempts)
    rows = (
        (
            it.trainee + f", emergency {it.emergency}" * series,
            it.record,
            _in_words(it),
            f"{it.outcome.score:.0f}" if it.outcome and not it.unattended else "",
        )
        for it in result.attempts
    )
    print_table(("Who", "Id", "Result", "Score"), rows, left=3)


def _in_words(it: ClassAttempt) -> str:
    stage = {"open": "unfinished", "left": "given up", "finished": ""}.get(it.status, it.status)
    words = (
        stage,
        it.outcome and ("no act" if it.unattended else "won" if it.outcome.won else "not won"),
        it.counted and not it.outcome and "not won",
        it.attempt > 1 and "retry",
        it.other_script and "other events",
        it.outcome and not it.counted and "not counted",
    )
    return ", ".join(word for word in words if isinstance(word, str) and word)
