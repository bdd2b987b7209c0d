"""A grid that a reader builds row by row, with what it has to say about it."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dtess.grid.formats.ac_checks import Element
from dtess.grid.formats.checks import finished
from dtess.grid.formats.corrections import is_placeholder
from dtess.grid.formats.reactive import REMOTE, Doubts, shunt_steps
from dtess.grid.formats.solution import solved_flows_mw, with_stored_voltages
from dtess.grid.model import Branches, Buses, Compensators, Grid, Links, Shunts, Units
from dtess.inputs.caching import cached_property
from dtess.inputs.errors import InputError, Problem, raise_if_any, refusal
from dtess.inputs.words import count, named

Row = dict[str, Any]
"""Cells by the names of the columns in `dtess.grid.model`, and `where` the row is from."""


class Draft:
    def __init__(self, path: Path, read_as: str, base_mva: float = 100.0) -> None:
        self.path, self.read_as, self.base_mva = path, read_as, base_mva
        self.buses: dict[int, Row] = {}
        self.branches: list[Row] = []
        self.units: list[Row] = []
        self.links: list[Row] = []
        self.banks: list[Row] = []
        self.compensators: list[Row] = []
        self.doubts = Doubts()
        self.voltages: dict[int, complex] = {}
        """What the file stores, in per unit. It need not be a solution."""
        self.warnings: list[str] = []
        self.assumed: list[str] = []
        self.problems: list[Problem] = []
        self._left_out: Counter[str] = Counter()
        self._highest = 0

    def refuse(self, where: str, what: str) -> None:
        """Note a fault. `finished` reports all of them."""
        self.problems.append(Problem(f"{self.path}, {where}", what))

    def assume(self, phrase: str, warning: str = "") -> None:
        """Said once. Give a `warning` too where a result may depend on it."""
        if phrase not in self.assumed:
            self.assumed.append(phrase)
            self.warnings.extend([warning] * bool(warning))

    def hold_phase_shifters(self) -> None:
        self.assume(
            "phase shifters stay at their angles",
            "Phase shifters that control a flow are held at their present angles.",
        )

    def leave_out(self, noun: str, number: int = 1) -> None:
        self._left_out[noun] += number

    def bus(self, number: int, where: str, **cells: Any) -> None:
        if number in self.buses:
            self.refuse(where, f"bus {number} appears twice; each bus needs its own number")
        self.buses[number] = {"bus": number, "where": where, **cells}
        self._highest = max(self._highest, number)

    def bus_beside(self, other: int, where: str, **cells: Any) -> int:
        """A new bus, such as a star point, in the place of another. It gets the next number."""
        like = self.buses.get(other, {})
        place = {name: like.get(name) for name in ("base_kv", "station", "area", "x", "y")}
        self.bus(self._highest + 1, where, **place | cells)
        return self._highest

    def add_at(self, bus: int, where: str, **amounts: float) -> None:
        """Add to a bus's load or shunt."""
        if (row := self.buses.get(bus)) is None:
            return self.refuse(where, f"bus {bus} is not in the table of buses")
        for name, amount in amounts.items():
            row[name] = row.get(name, 0.0) + amount
        return None

    def branch(self, from_bus: int, to_bus: int, where: str, **cells: Any) -> None:
        self.branches.append({"from_bus": from_bus, "to_bus": to_bus, "where": where, **cells})

    def unit(self, bus: int, where: str, **cells: Any) -> None:
        self.units.append({"bus": bus, "where": where, **cells})

    def shunt(self, bus: int, where: str, name: str, steps: Iterable[float], mvar: float) -> None:
        """One that can be switched in these steps, and gives `mvar` at present."""
        self.banks += [it | {"bus": bus, "where": where} for it in shunt_steps(name, steps, mvar)]

    def compensator(self, bus: int, where: str, **cells: Any) -> None:
        self.compensators.append({"bus": bus, "where": where, **cells})

    def converter(self, bus: int, where: str, **cells: Any) -> None:
        """The reactive part of one end of the last link."""
        self.compensator(bus, where, name=self.links[-1].get("name"), link=len(self.links), **cells)

    def converted_mw(self, bus: int) -> float:
        """What passes this end of the last link."""
        link = self.links[-1]
        return float(link["set_mw"] - link["loss_mw"] * (bus == link["to_bus"]))

    def stored_pu(self, bus: int) -> float:
        """0 unless the file has a solution. All buses must have been added."""
        pu = abs(self.voltages.get(bus, 0.0))
        return pu if self._is_solved and 0.5 < pu < 1.5 else 0.0

    @cached_property
    def _is_solved(self) -> bool:
        return any(it.imag for it in self.voltages.values())

    def held_pu(self, bus: int, regulated: float, set_pu: float, noun: str, label: object) -> float:
        """What holds another bus's voltage holds its own here, at the stored value if any."""
        if regulated in (0, bus):
            return set_pu
        self.doubts.note(REMOTE, noun, label)
        return self.stored_pu(bus) or set_pu

    def link(
        self, ends: tuple[int, int], where: str, taken_mw: tuple[float, float], **cells: Any
    ) -> None:
        """A DC link that takes in so much at each end. It points the way that power flows."""
        if taken_mw[0] < taken_mw[1]:
            ends, taken_mw = (ends[1], ends[0]), (taken_mw[1], taken_mw[0])
        sent_mw, loss_mw = taken_mw[0], max(sum(taken_mw), 0.0)
        if sum(taken_mw) < -1e-6:
            self.assume(
                "no link delivers more than it takes",
                f"The DC link of {where} would deliver more than it takes. It gets no gain here.",
            )
        if taken_mw[1] >= 0:
            # Its losses take all of the set point, so nothing arrives.
            sent_mw = loss_mw = 0.0
        cells |= {"set_mw": sent_mw, "loss_mw": loss_mw}
        self.links.append({"from_bus": ends[0], "to_bus": ends[1], "where": where, **cells})

    def lift_placeholder_maxima(self) -> None:
        """A maximum such as 9999 MW, or none, is no limit."""
        maxima = np.array([unit["max_mw"] for unit in self.units], float)
        unlimited = []
        for row in np.flatnonzero(is_placeholder(maxima.clip(0, 1e6)) | ~(maxima < 1e6)).tolist():
            unit = self.units[row]
            unit["max_mw"] = math.inf
            if unit.get("in_service", True) and unit.get("dispatchable", True):
                unlimited.append(row + 1)
        if unlimited:
            self.assume(
                f"no limit to the output of {count(len(unlimited), 'unit')}",
                f"The maximum of {named('unit', unlimited, 6)} is missing or a placeholder such as "
                "9999 MW. Such a unit can cover any shortfall in its island.",
            )

    def warn_of_emergency_ratings_alone(self) -> None:
        alone = [
            number
            for number, row in enumerate(self.branches, start=1)
            if not row.get("continuous_mw") and (row.get("lte_mw") or row.get("ste_mw"))
        ]
        if alone:
            self.warnings.append(
                f"There is an emergency rating but no continuous one for "
                f"{named('branch', alone, 6)}. Such a branch cannot overload."
            )

    def finished(self) -> Grid:
        raise_if_any(self.problems)
        if not self.buses:
            raise refusal(self.path, f"this {self.read_as} file has no buses")
        rows: dict[Element, list[Row]] = {"bus": [*self.buses.values()], "branch": self.branches}
        rows |= {"unit": self.units, "link": self.links}
        rows |= {"shunt": self.banks, "compensator": self.compensators}
        self.warn_of_emergency_ratings_alone()
        running = {unit["bus"] for unit in self.units if unit.get("in_service", True)}
        for bus in self.buses.values():
            bus["reference"] = bool(bus.get("reference")) and bus["bus"] in running
        try:
            grid = Grid(
                name=self.path.resolve().name if self.path.is_dir() else self.path.stem,
                base_mva=self.base_mva,
                buses=Buses.from_rows(rows["bus"]),
                branches=Branches.from_rows(self.branches),
                units=Units.from_rows(self.units),
                links=Links.from_rows(self.links),
                banks=Shunts.from_rows(self.banks),
                compensators=Compensators.from_rows(self.compensators),
                ac_warnings=self.doubts.warnings(),
                warnings=tuple(dict.fromkeys(self.warnings)),
                read_as=self.read_as,
                left_out=tuple(count(n, noun) for noun, n in self._left_out.items() if n),
                assumed=tuple(self.assumed),
            )
        except OverflowError:
            raise InputError(Problem(str(self.path), "a bus number is too large")) from None
        grid = finished(
            grid, str(self.path), lambda kind, row: f"{self.path}, {rows[kind][row]['where']}"
        )
        stored_mw = grid.branches.solved_mw
        solved_mw = np.where(np.isnan(stored_mw), solved_flows_mw(grid, self.voltages), stored_mw)
        grid = replace(grid, branches=replace(grid.branches, solved_mw=solved_mw))
        return with_stored_voltages(grid, self.voltages) if self.voltages else grid
