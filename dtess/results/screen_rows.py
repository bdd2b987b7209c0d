"""The rows of a screening."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ScreenedEvent:
    """The grid just after one outage."""

    event: str
    where: str
    overloaded_count: int
    """How many branches it newly overloads, or overloads more than the base case does."""
    max_loading_percent: float
    """A standing overload is passed over for a new or worsened one."""
    most_loaded_branch: int | None
    """None if no rated branch carries anything."""
    islanding: bool
    loss_mw: float
    """The load that is lost at once, beyond any that the base case loses."""
