"""The rows of a state's tables."""

from dataclasses import dataclass

from dtess.outputs.result import where_set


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
    flow_mvar: float | None = where_set(None)
    """In an AC study, at the from end as `flow_mw` is."""
    flow_mva: float | None = where_set(None)
    """At the worse end. The ratings and the loading are then in MVA too."""
    losses_mw: float | None = where_set(None)
    tap: float | None = where_set(None)


@dataclass(frozen=True)
class UnitOutput:
    id: int
    name: str
    bus: int
    running: bool
    output_mw: float
    max_mw: float
    output_mvar: float | None = where_set(None)
    set_pu: float | None = where_set(None)
    """Of a unit that holds a voltage."""
    reserve_mvar: float | None = where_set(None)
    """How much more it could give, if it has a limit."""


@dataclass(frozen=True)
class BusLoad:
    bus: int
    name: str
    dead: bool
    load_mw: float
    slack_mw: float
    voltage_pu: float | None = where_set(None)
    """In an AC study; 0 at a dead bus."""
    angle_deg: float | None = where_set(None)
    min_pu: float | None = where_set(None)
    max_pu: float | None = where_set(None)
    band: str | None = where_set(None)
    """'normal', 'low' or 'high'."""
    at_reactive_limit: bool | None = where_set(None)
    load_mvar: float | None = where_set(None)
    slack_mvar: float | None = where_set(None)

    @property
    def room_pu(self) -> float:
        """To the nearer end of its band; negative outside it."""
        pu = self.voltage_pu or 0.0
        return min(pu - (self.min_pu or 0.0), (self.max_pu or 0.0) - pu)


@dataclass(frozen=True)
class ShuntOutput:
    id: int
    name: str
    bus: int
    connected: bool
    rated_mvar: float
    """At 1 pu: negative for a reactor."""
    output_mvar: float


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
