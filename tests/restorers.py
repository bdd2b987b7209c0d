"""Dispatchers who play the four exercises from their briefings, with the desk's displays alone."""

import dtess
from dtess import Order

WITH_FREQUENCY = ("largest-unit", "two-frequencies", "partial-blackout", "black-start")
RTS_LOADS_MW = {
    **{4: 74, 18: 333, 15: 317, 13: 265, 10: 195, 14: 194, 19: 181, 3: 180, 9: 175},
    **{8: 171, 6: 136, 20: 128, 7: 125, 1: 108, 16: 100, 2: 97, 5: 71},
}


def close(*branches):
    return [Order("close_branch", branch) for branch in branches]


def start(*units):
    return [Order("start_unit", unit) for unit in units]


def restore(bus, mw):
    return [Order("restore_load", bus, mw)]


def sit(name, **options):
    return dtess.exercise(name, **{"store": None} | options)


def in_turn(desk, batches, pace_s=45):
    for orders in batches:
        desk.wait(pace_s)
        desk.order(*orders)
    return desk


def largest_unit(desk):
    """Two stages shed a tenth of each bus's load."""
    desk.wait(21)
    loads = [restore(bus, mw / 10) for bus, mw in RTS_LOADS_MW.items()]
    return in_turn(desk, [start(1, 2, 5, 6), *loads])


def two_frequencies(desk):
    desk.wait(21)
    in_turn(desk, [[Order("agc_on", 7)]])
    return in_turn(desk, [close(13)], 285)


PARTIAL = [
    *(close(9), restore(5, 71), close(3, 2), start(1, 2, 3, 4), restore(1, 54), restore(1, 54)),
    *(close(1, 5), start(5, 6, 7, 8), restore(2, 48), restore(2, 49), close(8, 4), restore(4, 74)),
]


def partial_blackout(desk):
    desk.wait(20)
    return in_turn(desk, PARTIAL)


def black_start(desk):
    in_turn(desk, [start(1, 2, 5, 6, *range(25, 31))], 30)
    desk.skip()
    path = [
        [Order("agc_on", 22), Order("set_voltage", 25, pu=0.97)],
        *(close(38), start(24), close(33), start(23), close(26), start(21, *range(16, 21))),
        *(close(24), start(22), close(23), start(15), close(19), close(16), close(9)),
        *[restore(5, 7)] * 5,
        [Order("set_voltage", 25, pu=1.0)],
        *[restore(15, 6)] * 8,
    ]
    in_turn(desk, path)
    while desk.units()[14].state != "running":
        desk.skip()
    # The condenser at bus 14 now takes what more lines make.
    path = [
        [Order("set_voltage", 15, pu=1.0)],
        *(close(18), start(12), start(13, 14), close(22), start(33), start(31, 32)),
        *(close(13), close(11), start(9, 10, 11)),
        [Order("set_voltage", 1, pu=1.0), Order("set_voltage", 5, pu=1.0)],
        *(close(3), start(3, 4), close(14), close(8), close(4), start(7, 8)),
    ]
    in_turn(desk, path)
    blocks = [*[restore(5, 6)] * 6, *[restore(15, 6)] * 14]
    while blocks and desk.time_s < 7000:
        desk.wait(45 if desk.islands()[0].reserve_mw > 25 else 180)
        if desk.islands()[0].reserve_mw > 25:
            desk.order(*blocks.pop(0))
    return desk


PLAYERS = dict(
    zip(WITH_FREQUENCY, (largest_unit, two_frequencies, partial_blackout, black_start), strict=True)
)
