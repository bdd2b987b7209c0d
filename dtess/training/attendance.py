"""Whether the log shows that anybody sat at the desk."""

from collections.abc import Sequence

from dtess.training.setup import Setup
from dtess.training.timeline import DERIVED, INTERRUPTIONS, LogEntry

FINISHED = "The rest is played with nobody at the desk"
"""The text of a `finish` that somebody gave. One that came by itself has another."""
_NOT_THE_TRAINEES = (*DERIVED, *INTERRUPTIONS, "inject", "snapshot", "end")


def is_unattended(setup: Setup, log: Sequence[LogEntry]) -> bool:
    """From Python time passes only when the player says so, which is a sign of them.

    Logs of the first edition do not tell the trainer's acts from the trainee's.
    """
    if not setup.seat.served or setup.seat.pilot or setup.study.edition == 1:
        return False
    return not any(map(_is_the_trainees, log))


def _is_the_trainees(entry: LogEntry) -> bool:
    if entry.by_trainer or entry.kind in _NOT_THE_TRAINEES:
        return False
    return entry.kind != "finish" or entry.text == FINISHED
