"""The alarms and the log's words for frequency and its relays."""

from typing import TYPE_CHECKING

import numpy as np

from dtess.grid.model import Ints
from dtess.inputs.words import named
from dtess.results.story import megawatts
from dtess.simulator.engine import Simulator
from dtess.simulator.protection import SIMULTANEOUS_S
from dtess.simulator.state import TOLERANCE_MW, FrequencyLosses, State
from dtess.training.islands import courses, island_bus, sides

if TYPE_CHECKING:
    from dtess.simulator.frequency.course import IslandCourse

_Alarm = tuple[str, str]
RANGE = "Frequency "
"""How the alarms begin that say where the frequency is."""
_PASSING_S = 30.0


class FrequencyWatch:
    """It remembers what has sounded, so that one excursion gives one alarm and one all-clear."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._sounded: Ints = np.zeros(len(simulator.grid.units), np.int64)
        """At each unit, the side on which its island's alarm stands."""

    def alarms(self, before: State | None, after: State) -> list[_Alarm]:
        if not after.swing or after.silenced.any():
            self._sounded[:] = 0
            return []
        self._sounded *= after.unit_on
        found = [*self._of_relays(before, after)] if before else []
        for it in courses(self._simulator, after):
            bus = island_bus(self._simulator.grid, it.units)
            for text in (self._of_agc(before, after, it), self._of_range(after, it)):
                found += [(f"bus {bus}", text.format(f"the island of bus {bus}"))] * bool(text)
        return found

    def _of_range(self, state: State, it: "IslandCourse") -> str:
        ahead, sounded = sides(self._simulator, it.frequency_hz), self._sounded[it.units]
        if not ahead.any():
            self._sounded[it.units] = 0
            return "Frequency back in range in {}" * bool(sounded.any())
        # Cold load decays in steps, and each lifts the frequency of a small island for a moment.
        cold = state.restart and state.restart.has_cold
        passing = cold and it.relay < 0 and not ahead[it.times_s > _PASSING_S].any()
        if not ahead[0] or (ahead[0] > 0 and passing and not ahead[-1]):
            return ""
        self._sounded[it.units] = ahead[0]
        if (sounded == ahead[0]).any():
            return ""
        return f"Frequency {'high' if ahead[0] > 0 else 'low'} in {{}}: {it.frequency_hz[0]:.2f} Hz"

    def _of_agc(self, before: State | None, after: State, it: "IslandCourse") -> str:
        """An island is new if it has started black, or has lost AGC in a split."""
        if after.swinging.agc[it.units[0]] or not self._simulator.rules.frequency_control.agc:
            return ""
        if before and (stayed := it.units[before.unit_on[it.units]]).size:
            at = self._simulator.grid.unit_at
            together = before.unit_on & (before.island[at] == before.island[at[stayed[0]]])
            split = (together & after.unit_on).sum() > stayed.size
            if not (split and before.swinging.agc[stayed].any()):
                return ""
        return "AGC is off in {}"

    def _of_relays(self, before: State, after: State) -> list[_Alarm]:
        found = []
        if (mw := relayed_mw(before, after)) > TOLERANCE_MW:
            staged = after.swinging.stages[after.swinging.stages > before.swinging.stages]
            stage = f", stage {staged.max()}," if staged.size else ""
            found.append(("", f"Under-frequency relays{stage} shed {megawatts(mw)}"))
        was_mw, short_mw = (float(it.swinging.withheld_mw.sum()) for it in (before, after))
        if short_mw > was_mw + TOLERANCE_MW:
            found.append(("", f"The load exceeds the running capacity by {megawatts(short_mw)}"))
        return found


def relayed_mw(before: State, after: State) -> float:
    """What under-frequency relays have shed in between."""
    was, now = before.losses, after.losses
    if isinstance(was, FrequencyLosses) and isinstance(now, FrequencyLosses):
        return max(now.frequency_shedding - was.frequency_shedding, 0.0)
    return 0.0


def relays_in_words(simulator: Simulator, due: State, after: State) -> str:
    """What the frequency's protection did in the step from `due`. Empty if it did nothing."""
    grid, control, parts = simulator.grid, simulator.rules.frequency_control, []
    acting = [it for it in courses(simulator, due) if it.acts_s <= SIMULTANEOUS_S]
    for it in acting:
        where = f"at {it.frequency_hz[-1]:.2f} Hz in the island of bus {island_bus(grid, it.units)}"
        if it.relay >= len(control.relays_hz):
            verb = "trips" if len(it.units) == 1 else "trip"
            parts.append(f"{named('unit', (it.units + 1).tolist(), 6)} {verb} {where}")
            continue
        here = due.island == due.island[grid.unit_at[it.units[0]]]
        load_mw = float((due.load_mw + due.swinging.withheld_mw) @ here)
        mw = load_mw * min(control.relay_share / (1 - it.relay * control.relay_share), 1.0)
        mw = relayed_mw(due, after) if len(acting) == 1 else mw
        parts.append(
            f"stage {it.relay + 1} of the under-frequency relays sheds {megawatts(mw)} {where}"
        )
    if due.swing and not acting and due.swing.short_s[0] >= control.short_time - SIMULTANEOUS_S:
        short_mw = float(due.swing.withheld_mw.sum())
        parts.append(f"{megawatts(short_mw)} above the running capacity are shed")
    return "; ".join(parts)
