"""Scripted trainees of many speeds and vices, who use only the public desk and their own plans."""

import math
from dataclasses import dataclass
from random import Random
from statistics import NormalDist

import dtess
from tests.planner import Picture

STRESSED_S = (86_400, 900, 480)
SERIES_S = (900, 720, 480)
"""The allowable times of rts79-stressed, and of a series on it, as the briefings give them."""


class Deck:
    """Shares from 0 to 1 that cover it evenly in each dozen, so that a vice shows at its rate.

    Without `even` they are independent, and a short series can miss a vice by luck.
    """

    def __init__(self, seed, even=True):
        self._random, self._even, self._cards = Random(seed), even, {}

    def draw(self, purpose):
        if not self._even:
            return self._random.random()
        if not self._cards.get(purpose):
            self._cards[purpose] = self._random.sample([(k + 0.5) / 12 for k in range(12)], 12)
        return self._cards[purpose].pop()


@dataclass(frozen=True)
class Trainee:
    name: str
    median_s: float
    spread: float = 0.0
    hasty: bool = False
    extra_mw: float = 0.0
    extra_rate: float = 1.0
    opens: float = 0.0
    halves: float = 0.0
    sleeps: float = 0.0
    batches: int = 1
    acknowledges: bool = True

    def play(self, desk, allowed_s, deck):
        """Until the end, or until a quiet quarter of an hour has passed."""
        quiet_s, correcting = 0, False
        while not desk.finished and quiet_s < 900:
            if not (due := danger(desk)):
                desk.wait(step_s := 1 if desk.time_s < 30 else 30)
                quiet_s, correcting = quiet_s + step_s, False
                continue
            quiet_s = 0
            if self.acknowledges:
                desk.acknowledge()
            if deck.draw("sleep") < self.sleeps:
                desk.wait(min(min(due) + 1, 3600))
                continue
            desk.wait(
                self.median_s * math.exp(self.spread * NormalDist().inv_cdf(deck.draw("time")))
            )
            if not desk.finished and danger(desk):
                correcting = self._respond(desk, allowed_s, deck, correcting)
        return desk.finish()

    def _respond(self, desk, allowed_s, deck, correcting):
        picture = Picture(desk)
        if deck.draw("open") < self.opens:
            desk.order(dtess.Order("open_branch", picture.worst + 1))
            return False
        moves = picture.hasty() if self.hasty else picture.patient(allowed_s)
        if self.extra_mw and deck.draw("shed") < self.extra_rate:
            moves = picture.more_shed(moves, self.extra_mw)
        halved = not correcting and deck.draw("halve") < self.halves
        orders = picture.orders(moves, 0.5 if halved else 1.0)
        for batch in range(self.batches):
            desk.wait(3 * bool(batch))
            if not desk.finished:
                desk.order(*orders[batch :: self.batches])
        return halved


def danger(desk):
    return [it.trips_in_s for it in desk.overloads() if it.trips_in_s and not it.clearing]


CLASS = (
    Trainee("after 30 s", 30),
    Trainee("after 240 s", 240),
    Trainee("after 420 s", 420, acknowledges=False),
    Trainee("after 540 s", 540, acknowledges=False),
    Trainee("around 300 s", 300, spread=0.43),
    Trainee("around 450 s", 450, spread=0.43),
    Trainee("in four batches", 90, batches=4),
    Trainee("trusts no ramp", 180, hasty=True),
    Trainee("20 MW too much", 60, extra_mw=20),
    Trainee("200 MW too much", 60, extra_mw=200),
    Trainee("100 MW too much half the time", 90, extra_mw=100, extra_rate=0.5),
    Trainee("opens half the time", 60, opens=0.5),
    Trainee("half measures first", 120, halves=1.0),
    Trainee("sleeps through a third", 60, sleeps=1 / 3),
)


def predicted_mw(trainee, emergencies, store, seed=0, even=True):
    """From a series at other loads and ratings, in which the units of rts79-stressed are all in."""
    deck, settings = Deck(seed, even), {"conditions": {"units_out": [], "rating_scale": 0.7}}
    desks = dtess.series(
        "rts79-stressed",
        trainee.name,
        length=emergencies,
        seed=seed,
        settings=settings,
        store=store,
    )
    for desk in desks:
        trainee.play(desk, SERIES_S, deck)
    return dtess.assess(trainee.name, "rts79-stressed", store=store)


def real_mw(trainee):
    """The mean total loss when every overloading outage of rts79-stressed is really played."""
    varies = trainee.spread or trainee.opens or trainee.sleeps or trainee.extra_rate < 1
    rounds, total_mw = 24 if varies else 1, 0.0
    for branch in dtess.screen("rts79-stressed").overloading:
        deck, settings = (
            Deck(branch),
            {"events": [{"trip_branch": branch}], "exercise.duration": "3h"},
        )
        for _ in range(rounds):
            desk = dtess.exercise("rts79-stressed", settings=settings, store=None)
            total_mw += trainee.play(desk, STRESSED_S, deck).achieved.peak_loss_mw
    return total_mw / rounds


def agree(predicted, real):
    return abs(predicted - real) <= 25 or 1 / 1.5 <= predicted / max(real, 1e-9) <= 1.5
