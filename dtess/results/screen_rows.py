"""The rows of a screening."""

from dataclasses import dataclass

from dtess.outputs.result import where_set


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
    low_bus_count: int | None = where_set(None)
    """How many buses it takes below their band. This and all that follows is of AC studies."""
    high_bus_count: int | None = where_set(None)
    lowest_pu: float | None = where_set(None)
    """Of those buses if there are any, and else of all live ones. None after a blackout."""
    lowest_bus: int | None = where_set(None)
    highest_pu: float | None = where_set(None)
    highest_bus: int | None = where_set(None)
    collapse: bool | None = where_set(None)
    """Whether it leaves no solution. Loadings and voltages are then those after the collapse."""
    collapse_mw: float | None = where_set(None)
    """The part of `loss_mw` that is shed until there is one."""
