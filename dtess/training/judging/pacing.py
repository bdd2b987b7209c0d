"""How the clock ran: pauses and speeds, from the log."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

from dtess.training.timeline import INTERRUPTIONS, LogEntry


def stopped_s(log: Sequence[LogEntry]) -> list[float]:
    """For each entry, the real time since the one before, if the clock stood still meanwhile.

    The briefing does not count, nor the time between two attempts or while the server was down.
    """
    gaps_s, speed, begun = [0.0], 0.0, False
    for before, entry in pairwise(log):
        speed = speed if before.speed is None else before.speed
        begun = begun or bool(speed or before.time_s or before.orders)
        gap = datetime.fromisoformat(entry.at) - datetime.fromisoformat(before.at)
        counts = begun and not speed and entry.kind not in ("retry", *INTERRUPTIONS)
        gaps_s.append(max(gap.total_seconds(), 0.0) if counts else 0.0)
    return gaps_s


def own_pace(log: Sequence[LogEntry], steers: bool) -> list[LogEntry]:
    """The log as if the clock had run normally wherever the trainee did not set its speed."""
    paced = [
        entry
        if entry.speed is None
        or (steers and not entry.by_trainer and entry.kind not in INTERRUPTIONS)
        else replace(entry, speed=max(entry.speed, 1.0))
        for entry in log
    ]
    return paced if steers or not paced else [replace(paced[0], speed=1.0), *paced[1:]]


def real_share(log: Sequence[LogEntry], start_s: float, end_s: float) -> float:
    """Real seconds per simulated second over that time. Skipping ahead counts as speed 1."""
    changes = [(0.0, 1.0), *((e.time_s, e.speed or 1.0) for e in log if e.speed is not None)]
    real_s = sum(
        max(min(until_s, end_s) - max(since_s, start_s), 0.0) / speed
        for (since_s, speed), (until_s, _) in pairwise([*changes, (end_s, 1.0)])
    )
    return real_s / (end_s - start_s) if end_s > start_s else 1.0
