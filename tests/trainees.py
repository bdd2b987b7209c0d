"""Scripted trainees. They time their orders by the telemetry, and take the plan from DTESS."""

import dtess


def best_orders(desk):
    session = desk._session
    return session.timeline.simulator.dispatch(session.state).orders


def in_danger(desk):
    return any(not overload.clearing for overload in desk.overloads())


def work(desk, delay_s=0, orders=best_orders, notice_s=0, looks=in_danger):
    """Acknowledge each overload after `notice_s`, and give orders `delay_s` later."""
    while not desk.finished:
        desk.wait(5)
        if not desk.finished and looks(desk):
            desk.wait(notice_s)
            desk.acknowledge()
            desk.wait(delay_s)
            if not desk.finished and looks(desk):
                desk.order(*orders(desk))
                desk.wait(30)
    return desk.finish()


def shed_everything(desk):
    return [dtess.Order("shed_load", b.bus, b.load_mw) for b in desk.telemetry().buses if b.load_mw]


def idle(desk):
    desk.wait(1e9)
    return desk.finish()
