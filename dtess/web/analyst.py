"""A desk's contingency analysis, done outside its lane, one at a time and only once for a state."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from xxhash import xxh3_128_digest

from dtess.inputs.caching import Latest
from dtess.outputs.result import plain
from dtess.simulator.orders import Order
from dtess.simulator.ramping import is_moving
from dtess.simulator.state import State
from dtess.study.definition import Study
from dtess.training import aids
from dtess.training.alarms import as_shown
from dtess.training.contingencies import contingencies
from dtess.training.islands import is_dynamic
from dtess.training.next_outage import NextOutage
from dtess.training.session import Session
from dtess.web.documents import Document
from dtess.web.live_desk import LiveDesk
from dtess.web.threads import apart

_REST = 9
"""While units ramp, an answer stands for so many times as long as it took."""
_LONGEST_REST_S = 20.0
_SHARED_REST, _LONGEST_SHARED_S = 4, 60.0
"""AC desks that ramp together take about one part in so many of a core."""
_SWITCHED = ("closed", "unit_on", "link_on", "continuous_mw", "lte_mw", "ste_mw")
_MOVING = ("flow_mw", "output_mw", "load_mw", "slack_mw", "link_mw")
_CONTROLS = ("set_pu", "shunt_on", "shunt_usable", "tap")


@dataclass(frozen=True)
class Question:
    """All that is needed from a session, as values that any thread may read."""

    record: str
    study: Study
    state: State
    truthful: bool
    ramping: bool
    orders: tuple[Order, ...] | None

    @classmethod
    def of(
        cls, session: Session, truthful: bool, orders: tuple[Order, ...] | None = None
    ) -> "Question":
        state = session.state
        ramping = bool(session.speed) and (is_moving(state) or is_dynamic(state))
        return cls(session.id, session.setup.study, state, truthful, ramping, orders)


class _Analyst:
    def __init__(self) -> None:
        self.turn = asyncio.Lock()
        self.ac_until_s = 0.0
        """Until when it counts among those that follow the ramps of an AC grid."""
        self._grids: Latest[NextOutage] = Latest(3)
        self._answers: Latest[Document] = Latest(8)
        self._resting: dict[bool, tuple[object, float, Document]] = {}
        """For the trainer and the trainee: the last switching, until when its answer stands."""

    def answer(self, asked: Question, others: int) -> Document:
        """`others` is how many more desks follow the ramps of an AC grid."""
        if asked.orders is not None:
            states = aids.with_and_without(asked.study.simulator, asked.state, asked.orders)
            return self._listed(asked, *states)
        shown = asked.state if asked.truthful else as_shown(asked.state)
        switching = asked.record, _digest(shown, _SWITCHED)
        known, until_s, last = self._resting.get(asked.truthful, (None, 0.0, {}))
        if asked.ramping and known == switching and time.monotonic() < until_s:
            return last | {"current": False}
        start_s, used_s, answer = time.monotonic(), time.thread_time(), self._listed(asked, shown)
        rest_s = min(_REST * (time.monotonic() - start_s), _LONGEST_REST_S)
        if shown.ac and asked.ramping:
            shared_s = _SHARED_REST * (others + 1) * (time.thread_time() - used_s)
            rest_s = max(rest_s, min(shared_s, _LONGEST_SHARED_S))
            self.ac_until_s = time.monotonic() + rest_s + _LONGEST_REST_S
        self._resting[asked.truthful] = switching, time.monotonic() + rest_s, answer
        return answer

    def _listed(self, asked: Question, *states: State) -> Document:
        keys = tuple((asked.record, _digest(state, _SWITCHED + _MOVING)) for state in states)

        def grid(at: int) -> NextOutage:
            return self._grids.get(keys[at], lambda: NextOutage(asked.study, states[at]))

        found = self._answers.get(keys, lambda: plain(contingencies(*map(grid, range(len(keys))))))
        return found | {"time_s": asked.state.time_s, "current": True}


_analysts: WeakKeyDictionary[LiveDesk, _Analyst] = WeakKeyDictionary()


async def analysis(live: LiveDesk, question: Callable[[], Question]) -> Document:
    """`question` is called in the desk's lane, when the last analysis is over."""
    analyst = _analysts.setdefault(live, _Analyst())
    async with analyst.turn:
        asked = await live.do(question)
        now_s = time.monotonic()
        others = sum(it is not analyst and it.ac_until_s > now_s for it in _analysts.values())
        return await apart(lambda: analyst.answer(asked, others))


def _digest(state: State, arrays: tuple[str, ...]) -> bytes:
    """Unlike the fingerprint, it stays the same while only countdowns run."""
    parts = [getattr(state, name) for name in arrays]
    parts += [getattr(state.ac, name) for name in _CONTROLS] if state.ac else []
    if state.swing:
        parts.append(state.swing.agc)
        parts += [state.swing.deviation.round(4) + 0.0] if "flow_mw" in arrays else []
    return xxh3_128_digest(b"".join(part.tobytes() for part in parts))
