"""Small grids with AC data, and an AC network written out in full as a check."""

from pathlib import Path

import numpy as np

from tests.support import random_grid, write, write_grid

AC = {"rules.flow": "ac"}


def with_columns(table, **columns):
    header, *rows = Path(table).read_text("utf-8").split()
    cells = zip(rows, *(values(len(rows)) for values in columns.values()), strict=True)
    lines = [",".join([header, *columns]), *(",".join(map(str, row)) for row in cells)]
    write(table, "\n".join(lines) + "\n")


def with_ac_data(grid, seed, ties=False):
    """Some loads are partly admittances, and some units hold no voltage."""
    random = np.random.default_rng([seed, 1])

    def drawn(low, high, share=1.0):
        return lambda size: random.uniform(low, high, size) * (random.random(size) < share)

    with_columns(
        f"{grid}/buses.csv",
        load_mvar=drawn(-2, 14),
        shunt_mvar=drawn(-8, 15, 0.3),
        shunt_mw=drawn(0, 3, 0.15),
    )
    if not ties:
        with_columns(f"{grid}/branches.csv", r_pu=drawn(0.002, 0.03), b_pu=drawn(0, 0.06))
    with_columns(
        f"{grid}/units.csv",
        voltage_pu=lambda size: ["1.03", *random.choice(["1.03", "1.03", "1.03", ""], size - 1)],
        min_mvar=drawn(-60, -20),
        max_mvar=drawn(30, 120),
    )
    return grid


def random_ac_grid(seed, numbering=lambda bus: bus, folder="grid", shifts=False):
    return with_ac_data(random_grid(seed, numbering, folder, shifts), seed)


def feeder(load=100, mvar=0, x_pu=0.4, circuits=2, shunt_mvar=0, max_mvar="", tail=""):
    """Lossless lines from a unit at 1 pu to a load. `tail` is a bus behind that, without load."""
    return write_grid(
        f"bus,load_mw,load_mvar,shunt_mvar,reference 1,0,0,0,1 2,{load},{mvar},{shunt_mvar},0"
        + " 3,0,0,0,0" * bool(tail),
        "from_bus,to_bus,x_pu,tap" + f" 1,2,{x_pu},1" * circuits + f" 2,3,0.01,{tail}" * bool(tail),
        f"bus,output_mw,max_mw,voltage_pu,max_mvar 1,{load},1000,1,{max_mvar}",
    )


def feeder_pu(mw, x_pu, mvar=0.0, source_pu=1.0):
    """The upper root of V^4 + (2 Q X - E^2) V^2 + X^2 (P^2 + Q^2) = 0."""
    half = source_pu**2 / 2 - mvar / 100 * x_pu
    return np.sqrt(half + np.sqrt(half**2 - x_pu**2 * (mw**2 + mvar**2) / 100**2))


def end_powers(grid, closed, voltage, tap=None):
    """What enters each branch at its two ends, in MVA: an ideal transformer, then a pi."""
    branches = grid.branches
    ratio = (branches.tap if tap is None else tap) * np.exp(1j * np.radians(branches.shift_deg))
    near, far = voltage[grid.from_at] / ratio, voltage[grid.to_at]
    through = (near - far) / (branches.r_pu + 1j * branches.x_pu)
    charging = 0.5j * branches.b_pu
    powers = near * (through + charging * near).conj(), far * (charging * far - through).conj()
    return [power * closed * grid.base_mva for power in powers]


def leaving(grid, closed, voltage, tap=None):
    """What the branches take from each bus."""
    taken = np.zeros(len(voltage), complex)
    for at, power in zip(
        (grid.from_at, grid.to_at), end_powers(grid, closed, voltage, tap), strict=True
    ):
        np.add.at(taken, at, power)
    return taken


def unbalanced_mva(grid, result):
    """At each bus, from nothing but the figures that a flow's result shows."""
    pu, degrees = np.array([(bus.voltage_pu, bus.angle_deg) for bus in result.buses]).T
    closed, tap = np.array([(it.closed, it.tap) for it in result.branches]).T
    left = -leaving(grid, closed, pu * np.exp(1j * np.radians(degrees)), tap)
    for row, bus in enumerate(result.buses):
        demand_mw, shunt_mw = grid.demand_mw[row], grid.buses.shunt_mw[row]
        left[row] += complex(bus.slack_mw - bus.load_mw, bus.slack_mvar - bus.load_mvar)
        left[row] -= shunt_mw * (pu[row] ** 2 - 1) * bus.load_mw / (demand_mw or 1)
        left[row] += 1j * grid.buses.shunt_mvar[row] * pu[row] ** 2 * (shunt_mw != 0)
    for unit in result.units:
        left[grid.bus_at[unit.bus]] += complex(unit.output_mw, unit.output_mvar)
    for shunt in result.shunts:
        left[grid.bus_at[shunt.bus]] += 1j * shunt.output_mvar
    return np.abs(left)
