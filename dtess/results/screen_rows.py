"""The rows of a screening."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ScreenedEvent:
    """The grid just after one outage."""

    event: str
    where: str
    overloaded_count: int
    """How many branches are above their continuous rating."""
    max_loading_percent: float
    most_loaded_branch: int | None
    """None if no rated branch carries anything."""
    islanding: bool
    loss_mw: float
    """The load that is lost at once, beyond any that the base case loses."""
