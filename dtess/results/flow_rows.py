"""The rows of a state's tables."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BranchFlow:
    id: int
    name: str
    from_bus: int
    to_bus: int
    closed: bool
    flow_mw: float
    continuous_mw: float | None
    """None for a branch without a rating, as are the next three."""
    lte_mw: float | None
    ste_mw: float | None
    loading_percent: float | None
    band: str


@dataclass(frozen=True)
class UnitOutput:
    id: int
    name: str
    bus: int
    running: bool
    output_mw: float
    max_mw: float


@dataclass(frozen=True)
class BusLoad:
    bus: int
    name: str
    dead: bool
    load_mw: float
    slack_mw: float


@dataclass(frozen=True)
class LinkFlow:
    id: int
    name: str
    from_bus: int
    to_bus: int
    running: bool
    flow_mw: float
    """What it takes in at the from bus."""
    set_mw: float
