"""A dispatcher's own calculations for RTS-79, from its tables and the telemetry alone.

Nothing here comes from the code under test.
"""

import csv
from pathlib import Path

import numpy as np
from scipy.optimize import linprog

from dtess import Order

TABLES = Path(__file__).parent.parent / "cases/grids/rts79"


def column(table, name):
    with (TABLES / f"{table}.csv").open(encoding="utf-8") as file:
        return np.array([float(row[name] or "inf") for row in csv.DictReader(file)])


ENDS = np.array([column("branches", "from_bus"), column("branches", "to_bus")]).astype(int) - 1
SUSCEPTANCE = 1 / (column("branches", "x_pu") * column("branches", "tap"))
UNIT_AT = column("units", "bus").astype(int) - 1
RAMP_MW_PER_S = column("units", "ramp_mw_per_min") / 60


class Picture:
    def __init__(self, desk):
        seen = desk.telemetry()
        closed = np.array([branch.closed for branch in seen.branches])
        incidence = (np.eye(24)[ENDS[0]] - np.eye(24)[ENDS[1]]) * closed[:, None]
        weighted = SUSCEPTANCE[:, None] * incidence
        laplacian = incidence.T @ weighted
        inverse = np.linalg.pinv(laplacian, hermitian=True, rcond=1e-10)
        self.effect = weighted @ inverse
        self.islands = np.unique(np.eye(24) - inverse @ laplacian > 1e-6, axis=0)
        self.flow = np.array([branch.flow_mw for branch in seen.branches])
        self.ratings = np.array([[b.continuous_mw, b.lte_mw, b.ste_mw] for b in seen.branches]).T
        self.running = np.array([unit.running for unit in seen.units])
        self.output = np.array([unit.output_mw for unit in seen.units])
        self.most = np.array([unit.max_mw for unit in seen.units]) * self.running
        self.load = np.array([bus.load_mw for bus in seen.buses])
        self.worst = int(np.argmax(np.abs(self.flow) / self.ratings[0]))
        self.countdowns = {it.branch - 1: it.trips_in_s for it in desk.overloads()}

    @property
    def window_s(self):
        return min(filter(None, self.countdowns.values()), default=240.0)

    def moves(self, seconds):
        """Rises, falls and shedding that reach the ratings in that time, with the least shed."""
        at = np.hstack([np.eye(24)[:, UNIT_AT], -np.eye(24)[:, UNIT_AT], np.eye(24)])
        rises = np.minimum(self.most - self.output, RAMP_MW_PER_S * seconds).clip(0)
        limits, effect = self.ratings[0] - 0.02, self.effect @ at
        found = linprog(
            np.repeat([1, 1, 1e4], [33, 33, 24]),
            np.vstack([effect, -effect]),
            np.concatenate([limits - self.flow, limits + self.flow]),
            self.islands @ at,
            np.zeros(len(self.islands)),
            [(0, most) for most in (*rises, *self.output, *self.load)],
        )
        return np.split(found.x, [33, 66])

    def survives(self, moves, allowed_s):
        """Whether no allowance runs out while the units ramp, by small steps in time."""
        rise, fall, shed = moves
        allowed_s = np.array([np.inf, *allowed_s])
        times_s = np.linspace(0, (rise / RAMP_MW_PER_S).max() + 1e-9, 400)
        risen = np.minimum(rise, RAMP_MW_PER_S * np.maximum(times_s, 1e-9)[:, None])
        fallen = np.outer((risen.sum(axis=1) + shed.sum()) / (fall.sum() or 1), fall)
        flows = self.flow + (risen - fallen) @ self.effect[:, UNIT_AT].T + self.effect @ shed
        spent = (times_s[1] / allowed_s[(abs(flows)[:, None] > self.ratings).sum(axis=1)]).sum(
            axis=0
        )
        for row, left_s in self.countdowns.items():
            spent[row] += 1 - left_s / allowed_s[(abs(self.flow[row]) > self.ratings[:, row]).sum()]
        return spent.max() < 0.995

    def orders(self, moves, share=1.0):
        """Every running unit gets a set point, so that earlier orders count for nothing."""
        rise, fall, shed = (share * mw for mw in moves)
        targets = np.clip(self.output + rise - fall, 0, self.most)
        return [
            *(
                Order("set_unit", k + 1, float(targets[k]))
                for k in np.flatnonzero(self.most).tolist()
            ),
            *(
                Order("shed_load", k + 1, float(shed[k]))
                for k in np.flatnonzero(shed > 1e-6).tolist()
            ),
        ]

    def hasty(self):
        """All ratings are reached within the present window."""
        return self.moves(0.95 * self.window_s)

    def patient(self, allowed_s):
        """The slowest ramps that the allowances permit, by bisection."""
        best, short_s, long_s = self.hasty(), 0.95 * self.window_s, 7200.0
        for seconds in (long_s, *[None] * 7):
            seconds = seconds or (short_s * long_s) ** 0.5
            if self.survives(moves := self.moves(seconds), allowed_s):
                best, short_s = moves, seconds
                if seconds == long_s or not moves[2].any():
                    break
            else:
                long_s = seconds
        return best

    def more_shed(self, moves, mw):
        """So much more, where it relieves the worst branch most."""
        rise, fall, shed = moves
        shed = shed.copy()
        island = self.islands[self.islands[:, ENDS[0, self.worst]]][0]
        for bus in np.argsort(self.effect[self.worst] * np.sign(self.flow[self.worst])):
            more = min(mw, self.load[bus] - shed[bus]) * island[bus]
            shed[bus], mw = shed[bus] + more, mw - more
        return rise, fall, shed
