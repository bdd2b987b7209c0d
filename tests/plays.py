"""Playing an exercise by a list of timed orders."""

from pytest import approx

import dtess
from dtess import Order

FIX = (60, Order("set_unit", 23, 330))
WITH_VOLTAGES = ("voltage-sag", "voltage-collapse", "light-load")


def played(name, *steps, acknowledge_s=None, **options):
    desk = dtess.exercise(name, store=None, **options)
    if acknowledge_s is not None:
        desk.wait(acknowledge_s)
        desk.acknowledge()
    for time_s, *orders in steps:
        desk.wait(time_s - desk.time_s)
        desk.order(*orders)
    result = desk.finish()
    costs_mw = sum(finding.cost_mw for finding in result.scorecard.findings)
    assert costs_mw == approx(result.achieved.final_loss_mw - result.best.final_loss_mw, abs=0.01)
    assert result.won or result.scorecard.score < 60
    return result


def opening(*branches):
    return [Order("open_branch", branch) for branch in branches]


def connecting(*shunts):
    return [Order("connect_shunt", shunt) for shunt in shunts]


def disconnecting(*shunts):
    return [Order("disconnect_shunt", shunt) for shunt in shunts]


def holding(pu, units=(1, 5, 9, 12, 15, 16, 22, 23, 24, 25, 31)):
    """By default one unit of each station of RTS-79."""
    return [Order("set_voltage", unit, pu=pu) for unit in units]
