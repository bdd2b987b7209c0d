"""A grid as immutable tables of columns."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from dtess.inputs.caching import cached_property
from dtess.inputs.errors import Problem

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Texts = NDArray[np.object_]


def _column(default: float | str) -> Any:
    """A column whose blank cells hold `default`, which also gives its type."""
    return field(metadata={"default": default})


_FEW_LINKS = 300


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.setflags(write=False)
    return array


@dataclass(frozen=True, eq=False)
class Table:
    name: Texts = _column("")
    in_service: Flags = _column(True)

    def __post_init__(self) -> None:
        for values in self.columns().values():
            frozen(values)

    def __len__(self) -> int:
        return len(self.name)

    @classmethod
    def of(cls, **columns: ArrayLike) -> Self:
        """A table from some of its columns. Other columns, and cells of None, get defaults."""
        size = max(np.size(values) for values in columns.values())
        filled = {}
        for name, default in cls.defaults().items():
            values: Any = columns.get(name, [default] * size)
            if isinstance(values, list):
                values = [default if value is None else value for value in values]
            filled[name] = np.array(values, object if isinstance(default, str) else type(default))
        return cls(**filled)

    @classmethod
    def from_rows(cls, rows: Sequence[Mapping[str, Any]]) -> Self:
        columns: dict[str, Any] = {name: [row.get(name) for row in rows] for name in cls.defaults()}
        return cls.of(**columns)

    @classmethod
    def defaults(cls) -> dict[str, float | str]:
        return {column.name: column.metadata["default"] for column in fields(cls)}

    def columns(self) -> dict[str, NDArray[Any]]:
        return {column.name: getattr(self, column.name) for column in fields(self)}

    def extended(self, more: Self) -> Self:
        added = more.columns()
        return replace(
            self, **{name: np.append(old, added[name]) for name, old in self.columns().items()}
        )


@dataclass(frozen=True, eq=False)
class Buses(Table):
    bus: Ints = _column(0)
    base_kv: Floats = _column(0.0)
    reference: Flags = _column(False)
    load_mw: Floats = _column(0.0)
    load_mvar: Floats = _column(0.0)
    shunt_mw: Floats = _column(0.0)
    shunt_mvar: Floats = _column(0.0)
    x: Floats = _column(math.nan)
    y: Floats = _column(math.nan)
    station: Texts = _column("")
    area: Texts = _column("")
    min_pu: Floats = _column(math.nan)
    max_pu: Floats = _column(math.nan)
    """The band of its voltage."""
    solved_pu: Floats = _column(math.nan)
    solved_deg: Floats = _column(math.nan)
    """The voltage in the solution that the file holds."""
    shunt_branch: Ints = _column(0)
    """The number of the branch that its `shunt_mvar` trips with, or 0."""


@dataclass(frozen=True, eq=False)
class Branches(Table):
    """Lines and transformers. Row k is branch number k + 1. One without reactance is a tie."""

    from_bus: Ints = _column(0)
    to_bus: Ints = _column(0)
    r_pu: Floats = _column(0.0)
    x_pu: Floats = _column(math.nan)
    g_pu: Floats = _column(0.0)
    b_pu: Floats = _column(0.0)
    tap: Floats = _column(1.0)
    shift_deg: Floats = _column(0.0)
    continuous_mw: Floats = _column(0.0)
    lte_mw: Floats = _column(0.0)
    ste_mw: Floats = _column(0.0)
    outages_per_year: Floats = _column(math.nan)
    repair_h: Floats = _column(math.nan)
    element: Texts = _column("")
    """Branches with the same text here, such as a transformer's three windings, trip together."""
    breaker: Flags = _column(False)
    """A tie between busbar sections. It can be switched, but is no outage of a sweep."""
    solved_mw: Floats = _column(math.nan)
    """The flow at the from end in the solution that the file holds."""
    from_g_pu: Floats = _column(0.0)
    from_b_pu: Floats = _column(0.0)
    to_g_pu: Floats = _column(0.0)
    to_b_pu: Floats = _column(0.0)
    """Admittances to earth beside `g_pu` and `b_pu`, at the buses, and so outside the tap."""
    min_tap: Floats = _column(math.nan)
    max_tap: Floats = _column(math.nan)
    tap_step: Floats = _column(math.nan)
    """Of a tap that can be ordered. Its steps count from `tap`."""


@dataclass(frozen=True, eq=False)
class Units(Table):
    """Generating units. Row k is unit number k + 1. NaN stands for 'not given'."""

    bus: Ints = _column(0)
    output_mw: Floats = _column(0.0)
    min_mw: Floats = _column(0.0)
    max_mw: Floats = _column(0.0)
    output_mvar: Floats = _column(0.0)
    min_mvar: Floats = _column(math.nan)
    max_mvar: Floats = _column(math.nan)
    voltage_pu: Floats = _column(math.nan)
    ramp_mw_per_min: Floats = _column(math.nan)
    mttf_h: Floats = _column(math.nan)
    mttr_h: Floats = _column(math.nan)
    dispatchable: Flags = _column(True)
    """False for wind and sun: they have no headroom, and cannot hold an island."""
    external: Flags = _column(False)
    """A neighboring grid. Its negative output is an export, and no load."""
    inertia_s: Floats = _column(math.nan)
    """H, on the base of `max_mw`."""
    start_h: Floats = _column(math.nan)
    black_start: Flags = _column(False)


@dataclass(frozen=True, eq=False)
class Links(Table):
    """DC links. Row k is link number k + 1."""

    from_bus: Ints = _column(0)
    to_bus: Ints = _column(0)
    set_mw: Floats = _column(0.0)
    """What it takes in at the from bus."""
    loss_mw: Floats = _column(0.0)
    """At the set point. It falls in proportion to the flow."""
    outages_per_year: Floats = _column(math.nan)
    repair_h: Floats = _column(math.nan)

    @cached_property
    def efficiency(self) -> Floats:
        sending = self.set_mw > 0
        return frozen(np.where(sending, 1 - self.loss_mw / np.where(sending, self.set_mw, 1), 1.0))


@dataclass(frozen=True, eq=False)
class Shunts(Table):
    """Capacitors and reactors that can be switched. One that is not in service is disconnected."""

    bus: Ints = _column(0)
    mvar: Floats = _column(0.0)
    """What it gives at 1 pu: negative for a reactor."""
    branch: Ints = _column(0)
    """The number of the branch that it trips with, or 0."""
    of_study: Flags = _column(False)


@dataclass(frozen=True, eq=False)
class Compensators(Table):
    """Sources of reactive power that take no orders, such as an SVC or a DC link's converter."""

    bus: Ints = _column(0)
    output_mvar: Floats = _column(0.0)
    """What it gives if it has no `voltage_pu` to hold."""
    min_mvar: Floats = _column(math.nan)
    max_mvar: Floats = _column(math.nan)
    voltage_pu: Floats = _column(math.nan)
    link: Ints = _column(0)
    """The number of the DC link that it stops with, or 0."""


@dataclass(frozen=True, eq=False)
class Grid:
    """A network. Tables name buses by number; the `*_at` arrays give their row positions."""

    name: str
    base_mva: float
    buses: Buses
    branches: Branches
    units: Units
    merged_buses: dict[int, int] = field(default_factory=dict)
    """Buses that closed switches join to another, with the number of the one that is kept."""
    warnings: tuple[str, ...] = ()
    links: Links = field(default_factory=lambda: Links.of(name=[]))
    read_as: str = ""
    """The file's format, such as 'PSS/E RAW 33'."""
    left_out: tuple[str, ...] = ()
    """Phrases for `check`, such as '3 static var compensators'."""
    assumed: tuple[str, ...] = ()
    """Likewise. What may change a result is also among the warnings."""
    banks: Shunts = field(default_factory=lambda: Shunts.of(name=[]))
    """The shunts beside those in the buses' own `shunt_mvar`."""
    compensators: Compensators = field(default_factory=lambda: Compensators.of(name=[]))
    ac_warnings: tuple[str, ...] = ()
    """What was left out or guessed that only an AC flow would feel."""
    ac_faults: tuple[Problem, ...] = ()
    """Why an AC study of it is refused."""

    @cached_property
    def bus_at(self) -> dict[int, int]:
        rows = {bus: row for row, bus in enumerate(self.buses.bus.tolist())}
        return rows | {merged: rows[kept] for merged, kept in self.merged_buses.items()}

    @cached_property
    def from_at(self) -> Ints:
        return self._rows_of(self.branches.from_bus)

    @cached_property
    def to_at(self) -> Ints:
        return self._rows_of(self.branches.to_bus)

    @cached_property
    def unit_at(self) -> Ints:
        return self._rows_of(self.units.bus)

    @cached_property
    def link_from_at(self) -> Ints:
        return self._rows_of(self.links.from_bus)

    @cached_property
    def link_to_at(self) -> Ints:
        return self._rows_of(self.links.to_bus)

    @cached_property
    def shunts(self) -> Shunts:
        """All that can be switched; row k is shunt number k + 1. The buses' own come first."""
        buses, own = self.buses, self.has_own_shunt
        columns = {"bus": buses.bus, "mvar": buses.shunt_mvar, "branch": buses.shunt_branch}
        return Shunts.of(**{name: it[own] for name, it in columns.items()}).extended(self.banks)

    @cached_property
    def has_own_shunt(self) -> Flags:
        """A bus's admittance that also takes active power is a load, and cannot be switched."""
        buses = self.buses
        pure = (buses.shunt_mw == 0) | (buses.shunt_branch > 0)
        return frozen((buses.shunt_mvar != 0) & pure & buses.in_service)

    @cached_property
    def shunt_at(self) -> Ints:
        return self._rows_of(self.shunts.bus)

    @cached_property
    def compensator_at(self) -> Ints:
        return self._rows_of(self.compensators.bus)

    @cached_property
    def demand_mw(self) -> Floats:
        demand = self.buses.load_mw + self.buses.shunt_mw
        return frozen(np.where(self.buses.in_service, demand, 0.0))

    @cached_property
    def floor_mw(self) -> Floats:
        """The least output of each unit: 0, or the export that an external grid starts with."""
        return frozen(np.minimum(self.units.output_mw, 0.0) + 0.0)

    @cached_property
    def elements(self) -> dict[int, tuple[int, ...]]:
        """For each branch that trips with others, the numbers of them all."""
        groups = defaultdict(list)
        for row in np.flatnonzero(self.branches.element != "").tolist():
            groups[self.branches.element[row]].append(row + 1)
        return {k: tuple(group) for group in groups.values() if len(group) > 1 for k in group}

    def whole(self, branches: tuple[int, ...]) -> tuple[int, ...]:
        """These branches, with the others of their elements."""
        if not self.elements:
            return branches
        return tuple(dict.fromkeys(m for k in branches for m in self.elements.get(k, (k,))))

    def outages(self, closed: Flags) -> list[tuple[int, ...]]:
        """The closed branches that can fail, those of one element together."""
        failing = closed & ~self.branches.breaker
        if not self.elements:
            return [(k,) for k in numbers(failing)]
        groups = (tuple(m for m in self.whole((k,)) if failing[m - 1]) for k in numbers(failing))
        return list(dict.fromkeys(groups))

    @cached_property
    def has_ramp_rates(self) -> bool:
        return not np.isnan(self.units.ramp_mw_per_min).all()

    @cached_property
    def ramp_mw_per_s(self) -> Floats:
        """Infinite for a unit without a rate."""
        rate = self.units.ramp_mw_per_min / 60
        return frozen(np.where(np.isnan(rate), np.inf, rate))

    def per_bus(self, unit_mw: Floats) -> Floats:
        """A figure per unit, summed per bus."""
        return np.bincount(self.unit_at, unit_mw, len(self.buses)).astype(float, copy=False)

    def drawn_mw(self, load_mw: Floats, link_mw: Floats) -> Floats:
        """Each bus's load with what DC links take or bring there, when they take in `link_mw`."""
        if not link_mw.size:
            return load_mw
        size, delivered_mw = len(load_mw), link_mw * self.links.efficiency
        sent_mw = np.bincount(self.link_from_at, link_mw, size)
        return load_mw + sent_mw - np.bincount(self.link_to_at, delivered_mw, size)

    def islands(self, closed: Flags) -> Ints:
        """Each bus's island, numbered from 0, with the given branches closed."""
        return components(len(self.buses), self.from_at[closed], self.to_at[closed])

    def warned(self, *warnings: str) -> Self:
        return replace(self, warnings=(*self.warnings, *warnings))

    def warned_of_ac(self, *warnings: str) -> Self:
        return replace(self, ac_warnings=(*self.ac_warnings, *warnings))

    def assuming(self, *phrases: str) -> Self:
        return replace(self, assumed=(*self.assumed, *phrases))

    def _rows_of(self, buses: Ints) -> Ints:
        order = np.argsort(self.buses.bus)
        return frozen(order[np.searchsorted(self.buses.bus, buses, sorter=order)])


def components(size: int, one_end: Ints, other_end: Ints) -> Ints:
    """Label `size` points by the group that the given links join them into."""
    if len(one_end) <= _FEW_LINKS:
        return _few_components(size, one_end.tolist(), other_end.tolist())
    links = coo_array((np.ones(len(one_end)), (one_end, other_end)), shape=(size, size))
    return np.asarray(connected_components(links, directed=False)[1], dtype=np.int64)


def _few_components(size: int, one_end: list[int], other_end: list[int]) -> Ints:
    """The same labels by union-find, in less time than SciPy takes to check its input."""
    parent = list(range(size))
    for one, other in zip(one_end, other_end, strict=True):
        while (above := parent[one]) != one:
            one = above
        while (above := parent[other]) != other:
            other = above
        if one < other:
            parent[other] = one
        else:
            parent[one] = other
    label: list[int] = []
    groups = 0
    for point, above in enumerate(parent):
        label.append(groups if above == point else label[above])
        groups += above == point
    return np.array(label, np.int64)


def numbers(chosen: Flags) -> tuple[int, ...]:
    """The branch or unit numbers of the chosen rows."""
    return tuple((chosen.nonzero()[0] + 1).tolist())
