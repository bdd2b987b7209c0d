"""The parts of a scorecard that are counted, not weighed."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import Any

from dtess.outputs.result import public_fields
from dtess.results.tree import Shares
from dtess.training.judging.pacing import real_share, stopped_s
from dtess.training.judging.terms import Episode, Finding
from dtess.training.setup import Seat
from dtess.training.timeline import LogEntry


def tally(log: Sequence[LogEntry], findings: Sequence[Finding], seat: Seat) -> dict[str, Any]:
    kinds = [entry.kind for entry in log]
    speeds = [1.0, *(entry.speed for entry in log if entry.speed)]
    by_cause = (sum(f.cost_mw for f in findings if f.cause == c) for c in public_fields(Shares))
    return {
        "cost_by_cause_mw": Shares(*by_cause),
        "pauses": sum(entry.kind == "clock" and not entry.speed for entry in log),
        "paused_s": sum(_stops_s(log, seat)),
        "speed_changes": sum(one != other for one, other in pairwise(speeds)),
        "hints": kinds.count("hint"),
        "previews": kinds.count("preview"),
        "retries": seat.retries,
        "findings": tuple(findings),
    }


def note_pace(episode: Episode, log: Sequence[LogEntry], seat: Seat, until_s: float) -> None:
    """Set how the clock ran in an emergency up to that time, and whether a hint came."""
    episode.paused_s = sum(_stops_s(log, seat)[episode.entry + 1 : episode.answer_entry + 1])
    episode.real_share = real_share(log, episode.start_s, until_s)
    episode.hinted = any(e.kind == "hint" and episode.start_s <= e.time_s <= until_s for e in log)


def times_s(episode: Episode) -> tuple[float, float]:
    """As the first edition has them: what never came takes the emergency's whole time."""
    whole_s, stretch = episode.end_s - episode.start_s, max(episode.real_share, 1.0)
    notice_s = whole_s if episode.notice_s is None else episode.notice_s
    act_s = whole_s if episode.act_s is None else episode.act_s
    return notice_s * stretch, (act_s - notice_s) * stretch + episode.paused_s


def mean_times_s(episodes: Sequence[Episode]) -> tuple[float | None, float | None]:
    """To notice, and from then to act, over the emergencies in which that happened.

    A trip before any response does not start the count afresh. A slowed or stopped clock buys
    no time.
    """
    notices_s, acts_s = [], []
    before_s, noticed_s = 0.0, None
    for e in episodes:
        stretch = max(e.real_share, 1.0)
        if e.overtaken_s is None:
            before_s, noticed_s = 0.0, None
        if noticed_s is None and e.notice_s is not None:
            noticed_s = before_s + e.notice_s * stretch
            notices_s += [] if e.own_doing else [noticed_s]
        if noticed_s is not None and e.act_s is not None:
            acts_s.append(before_s + e.act_s * stretch + e.paused_s - noticed_s)
        before_s += (e.end_s - e.start_s) * stretch + e.paused_s
    return mean(notices_s), mean(acts_s)


def mean(values: Sequence[float]) -> float | None:
    return fmean(values) if values else None


def _stops_s(log: Sequence[LogEntry], seat: Seat) -> list[float]:
    """From Python, time passes only when the script says so, and nothing is ever paused."""
    return stopped_s(log) if seat.served else [0.0] * len(log)
