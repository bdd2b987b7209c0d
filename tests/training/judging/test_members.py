"""Each remark goes to the member whose doing it was."""

from pytest import approx

from dtess.simulator.orders import Order
from dtess.study.definition import load_study
from dtess.training.desk import set_up
from dtess.training.session import Session
from dtess.training.teamwork import Teamwork

CURE, OPENING = [Order("set_unit", 23, 330)], [Order("open_branch", 28)]
ROLES = ("decision_maker", "action_taker", "supervisor")


class Crew:
    """At 15 s into `single-overload`, whose overload stands from 10 s and trips at 610 s."""

    def __init__(self, approval="all"):
        members = [{"person": role, "role": role} for role in ROLES]
        crew = {"members": members, "read_back": False, "approval": approval}
        setup = set_up(load_study("single-overload"), "", "training", None, 0, crew=crew)
        self.session, crew = Session.begin(setup, None), setup.seat.crew
        self.decider, self.taker, self.supervisor = (
            Teamwork(self.session, crew, member) for member in crew.members
        )
        self.session.advance(15)

    def give(self, orders, approved=True):
        number = self.decider.propose(orders)
        if approved:
            self.supervisor.approve(number)
        self.taker.carry_out(number)

    def remarks(self):
        return [" ".join(it.text for it in member.remarks) for member in self.session.finish().crew]


def test_orders_that_are_judged_together_are_named_together():
    crew = Crew("drastic")
    crew.give(OPENING)
    crew.session.advance(5)
    crew.give(CURE, approved=False)
    decider, taker, supervisor = crew.remarks()
    assert "Decided on No. 1 and No. 2. These orders overloaded branch 26" in decider
    assert "Approved No. 1, carried out together with No. 2. These orders overloaded" in supervisor
    assert taker == ""


def test_nobody_waits_for_a_proposal_that_the_grid_refuses():
    crew = Crew()
    crew.supervisor.approve(crew.decider.propose(CURE))
    crew.session.advance(2)
    crew.session.inject({"trip_unit": 23})
    crew.session.advance(200)
    decider, taker, _ = crew.remarks()
    assert "No. 1 was overtaken, and stood open for another 3min 20s" in decider
    assert (taker, crew.session.result.crew[1].turn_s) == ("", None)


def test_or_for_one_whose_emergency_is_over():
    crew = Crew()
    crew.decider.propose([Order("shed_load", 14, 80)])
    crew.give(CURE)
    crew.session.advance(1500)
    decider, taker, supervisor = crew.remarks()
    assert ("No. 1 was overtaken" in decider, taker, supervisor) == (True, "", "")


def test_rejecting_the_cure_is_named_only_if_none_follows():
    for cured, expected in (
        (False, "Rejected No. 1, which would have cleared the overload"),
        (True, ""),
    ):
        crew = Crew()
        crew.supervisor.reject(crew.decider.propose(CURE))
        if cured:
            crew.give(CURE)
        assert crew.remarks()[2] == expected


def test_a_slow_decision_is_named():
    crew = Crew()
    crew.session.advance(485)
    crew.give(CURE)
    assert crew.remarks()[0].startswith("An overload waited 8min 10s for a decision")
    assert crew.session.result.crew[0].turn_s == approx(490)
