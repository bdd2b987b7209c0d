"""What a control room calls the places of a grid."""

import re

from dtess.grid.model import Grid

_ONLY_A_NUMBER = re.compile(r"[\W\d_]*|(bus|node)[\W_]*\d+(\s+\w{1,3})?", re.IGNORECASE)


def station_name(grid: Grid, row: int) -> str:
    """Of the bus in that row: its station, or else its own name. Empty if neither says anything."""
    for name in (grid.buses.station[row], grid.buses.name[row]):
        if not _ONLY_A_NUMBER.fullmatch(text := " ".join(name.split())):
            return text
    return ""


def between(grid: Grid, one: int, other: int) -> str:
    """The stations at the buses in these two rows. Empty if neither has a name."""
    first, second = station_name(grid, one), station_name(grid, other)
    if first == second:
        high, low = sorted(grid.buses.base_kv[[one, other]].tolist(), reverse=True)
        return f"{first} {high:g}/{low:g} kV" if first and high > low > 0 else first
    return f"{first or grid.buses.bus[one]} – {second or grid.buses.bus[other]}"  # noqa: RUF001
