"""What a dispatcher remembers."""

from dataclasses import dataclass

from dtess.dispatcher.idac.thinking import Task
from dtess.dispatcher.protocol import Cause


@dataclass(frozen=True)
class Mind:
    """What the dispatcher carries through one stage."""

    aware: bool = False
    unaware_s: float | None = None
    """For how long the overload has gone unnoticed."""
    deaf: bool = False
    """Whether that was for want of an alarm."""
    task: Task | None = None
    tried: tuple[str, ...] = ()
    """For each time that orders were given: the strategy, or the error that spoiled it."""
    blame: Cause = "time"
    """What it is put down to if time runs out."""
    mishap: bool = False
    """Whether anything has gone wrong in this stage."""
    last: str = ""
    """What came of the last decision: 'unaware', 'aware', 'late', 'right', or an error."""
