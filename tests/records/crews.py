"""A crew's attempt and a class, put into a store without a server."""

from pathlib import Path

import dtess
from dtess.records.attempts import Journal
from dtess.records.classes import new_class
from dtess.study.definition import load_study
from dtess.training.desk import set_up
from dtess.training.session import Session
from dtess.training.teamwork import Teamwork, say

ROLES = ("decision_maker", "action_taker", "supervisor")


def crew_attempt(*names, store=Path("dtess.db"), finish=True):
    members = [{"person": name, "role": role} for name, role in zip(names, ROLES, strict=False)]
    keys = {"crew": {"members": members, "read_back": False, "approval": "none"}}
    setup = set_up(load_study("single-overload"), "", "training", None, 0, **keys)
    session, crew = Session.begin(setup, journal := Journal(store)), setup.seat.crew
    decider, taker = (Teamwork(session, crew, member) for member in crew.members[:2])
    session.advance(200)
    say(session, f"{names[1].upper()}, stand by.", names[0])
    taker.carry_out(decider.propose([dtess.Order("set_unit", 23, 330)]))
    if finish:
        session.finish()
    else:
        journal.leave(session.desk)
    journal.close()
    return session


def open_class(*names, store=Path("dtess.db")):
    """The class, and the session at each of its desks."""
    study, journal = load_study("single-overload"), Journal(store)
    plan = {"title": "A single overload", "mode": "training", "series": None, "crews": None}
    with journal.enrolling(group := new_class("Class 1", plan)):
        setups = [set_up(study, name, "training", None, 0) for name in names]
        sessions = [Session.begin(setup, journal) for setup in setups]
    return group, sessions
