"""What the dispatcher knows from alarms and telemetry."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dtess.dispatcher.protocol import Moment
from dtess.grid.model import Grid, numbers
from dtess.inputs.caching import cached_property
from dtess.inputs.words import listing
from dtess.simulator.state import TOLERANCE_MW, State, derated

_NAMED = 4


class Picture(NamedTuple):
    """What the rules go by."""

    overloads: int
    loading: float
    outage: str | None = None
    low_buses: int = 0
    voltage: float = 1.0
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class View:
    overloads: tuple[int, ...]
    """The overloads that the displays show, the worst first."""
    loadings: tuple[float, ...]
    audible: bool
    """Whether an alarm sounds for any of them."""
    stale: bool
    """Whether any measurement is frozen, which the dispatcher does not know."""
    outage: str | None
    """'branch 7' or 'unit 3', if exactly one thing has been lost."""
    sags: tuple[tuple[int, float], ...] = ()
    """The low buses with their voltages, the worst first."""
    loading: float = 0.0
    """The highest that is shown among the overloads, or else among all branches."""
    aliases: tuple[str, ...] = ()
    """The other names of the outage: an element goes by each of its branches."""

    @property
    def troubled(self) -> bool:
        return bool(self.overloads or self.sags)

    @property
    def picture(self) -> Picture:
        lowest_pu = self.sags[0][1] if self.sags else 1.0
        overloads, low = len(self.overloads), len(self.sags)
        return Picture(overloads, self.loading, self.outage, low, lowest_pu, self.aliases)

    @cached_property
    def words(self) -> str:
        if not self.troubled:
            return "the screens show no overload"
        pairs = zip(self.overloads[:_NAMED], self.loadings, strict=False)
        words = [f"branch {branch} at {share:.0%}" for branch, share in pairs]
        low = [f"bus {bus} at {pu:.3f} pu" for bus, pu in self.sags]
        parts = [*words, *self.overloads[_NAMED:]], low
        shown = "; ".join(listing(it, _NAMED) for it in parts if it)
        return shown + ("" if self.audible else ", with no alarm")


def perceive(moment: Moment) -> View:
    state = moment.state
    frozen, shown_mw = np.isfinite(state.frozen_mw), np.abs(state.shown_mw)
    hidden = frozen & (shown_mw <= state.continuous_mw + TOLERANCE_MW)
    loading = shown_mw / state.continuous_mw
    rows = (moment.simulator.outlook(state).running & ~hidden).nonzero()[0]
    rows = rows[(-loading[rows]).argsort(kind="stable")]
    outage = _only_outage(moment)
    return View(
        overloads=tuple((rows + 1).tolist()),
        loadings=tuple(loading[rows].tolist()),
        audible=not state.silenced[rows if rows.size else slice(None)].all(),
        sags=_sags(moment) if state.ac else (),
        loading=float(loading[rows[0]] if rows.size else loading.max(initial=0.0)),
        stale=bool(frozen.any()),
        outage=outage,
        aliases=aliases_of(moment.grid, outage),
    )


def _sags(moment: Moment) -> tuple[tuple[int, float], ...]:
    pu, row_of = moment.state.voltages.voltage_pu, moment.grid.bus_at
    return tuple(
        sorted(((it, float(pu[row_of[it]])) for it in moment.sagging), key=lambda it: it[1])
    )


def _only_outage(moment: Moment) -> str | None:
    state, base = moment.state, moment.base
    opened = (base.closed > state.closed) > moment.grid.branches.breaker
    if np.count_nonzero(opened) > 1 and not moment.grid.elements:
        return None
    if len(branches := moment.grid.outages(opened)) > 1:
        return None
    units = numbers(base.unit_on & ~state.unit_on & ~state.dead[moment.grid.unit_at])
    lost = [f"branch {its[0]}" for its in branches] + [f"unit {k}" for k in units]
    lost += [f"link {k}" for k in numbers(base.link_on & ~state.link_on)]
    return lost[0] if len(lost) == 1 else None


def aliases_of(grid: Grid, outage: str | None) -> tuple[str, ...]:
    noun, _, number = (outage or "").partition(" ")
    return (
        tuple(f"branch {k}" for k in grid.elements.get(int(number), ())) if noun == "branch" else ()
    )


def believed(state: State) -> State:
    """The state to plan for: a frozen branch seems as far from each rating as its reading says."""
    if np.isinf(state.frozen_mw).all():
        return state
    misreading_mw = np.abs(state.flow_mw) - np.abs(state.shown_mw)
    seeming = derated(state, np.minimum(-misreading_mw, state.continuous_mw - 1e-3))
    return seeming.but(allowance_used=state.allowance_used * np.isinf(state.frozen_mw))
