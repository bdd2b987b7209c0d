"""Trainees who follow the top row of the Relief column, and think no further."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from dtess import Order
from dtess.training.relief import moves
from tests.planner import RAMP_MW_PER_S


@dataclass(frozen=True)
class Blind:
    table: str
    """'ranked' units as the desk lists them, 'units' by the figure alone, 'lower', or 'loads'."""
    factor: float
    """Times what the figure says is needed."""
    delay_s: float

    def play(self, desk):
        while not desk.finished:
            desk.wait(self.delay_s)
            seen = desk.telemetry()
            worst = max(seen.branches, key=lambda branch: branch.loading_percent)
            clearing = {it.branch for it in desk.overloads() if it.clearing}
            if not desk.finished and worst.band != "normal" and worst.id not in clearing:
                desk.order(self._order(desk._session, seen, worst))
        return desk.finish()

    def _order(self, session, seen, worst):
        figures = moves(session.timeline.simulator, session.state, worst.id).figures
        up, down, by_bus = (np.array(figures[verb]) for verb in ("raise", "lower", "shed"))
        need_mw = self.factor * (abs(worst.flow_mw) - worst.continuous_mw) + 0.5
        if self.table == "loads":
            load_mw = np.array([bus.load_mw for bus in seen.buses])
            row = int(np.argmax(np.where(load_mw > 0, by_bus, -9)))
            return Order("shed_load", row + 1, min(need_mw / max(by_bus[row], 0.01), load_mw[row]))
        output, most = np.array([[u.output_mw, u.max_mw * u.running] for u in seen.units]).T
        # As on the screen: the better of the ways in which a unit can move, negative for down.
        up, down = up.clip(0) * (output < most - 0.01), down.clip(0) * (output > 0.01)
        figure = np.where(down > up, -down, up)
        worth = {
            "ranked": np.where(figure < 0, most, np.minimum(300 * RAMP_MW_PER_S, most / 3))
            * abs(figure),
            "units": abs(figure),
            "lower": -figure,
        }[self.table]
        row = int(np.argmax(np.where(most > 0, worth, -9)))
        move_mw = need_mw / (figure[row] or 1)
        return Order("set_unit", row + 1, float(np.clip(output[row] + move_mw, 0, most[row])))


ALL = [Blind(*it) for it in product(("ranked", "units", "lower", "loads"), (1, 1.5, 4), (10, 60))]
