"""What one member of a crew can do at the desk."""

from collections.abc import Sequence
from dataclasses import dataclass

from dtess.inputs.errors import refusal
from dtess.inputs.words import listing, printable
from dtess.simulator.orders import Order, OrderError
from dtess.training.crew import Act, Crew, Member, Proposal, proposals
from dtess.training.session import NotAllowedError, Session
from dtess.training.voltages import refused_if_unsettled

MOST_OPEN = 10
_LONGEST_TEXT = 500
_AWAITED = {"read_back": "read back", "approve": "approved"}


def tidy_text(text: str, what: str) -> str:
    if len(text := " ".join(printable(text).split())) > _LONGEST_TEXT:
        raise refusal(what, f"this has more than {_LONGEST_TEXT} characters")
    return text


def say(session: Session, text: str, person: str = "") -> None:
    """A message to all at the desk. Without a `person` it is the trainer's."""
    if not (text := tidy_text(text, "the message")):
        raise refusal("the message", "it is empty")
    session.note("message", text, person=person, by_trainer=not person)


@dataclass(frozen=True)
class Teamwork:
    """A step that is sent a second time does nothing, so a lost answer does no harm."""

    session: Session
    crew: Crew
    member: Member

    def require(self, act: Act) -> None:
        if objection := self.crew.objection(self.member, act):
            raise NotAllowedError(objection)

    def order(self, orders: Sequence[Order], key: str = "") -> None:
        """At once, which only a decision maker can do who needs nobody else for these orders."""
        self.require("propose")
        if not self.is_alone_with(orders):
            raise NotAllowedError("in this crew, these orders must be proposed first")
        self.session.order(orders, key, self.member.person)

    def is_alone_with(self, orders: Sequence[Order]) -> bool:
        return not (self.crew.has("action_taker") or self.crew.steps_for(orders))

    def propose(self, orders: Sequence[Order], key: str = "") -> int:
        """The proposal's number. Orders that the grid would refuse are refused now."""
        self.require("propose")
        session, known = self.session, proposals(self.crew, self.session.log)
        if sent := session.sent(orders, key):
            if sent.kind != "proposal" or sent.proposal is None:
                raise NotAllowedError("this key was used for other orders")
            return sent.proposal
        if not orders:
            raise OrderError("there are no orders")
        if sum(it.status == "open" for it in known) >= MOST_OPEN:
            raise OrderError(f"{MOST_OPEN} proposals are open; withdraw some first")
        try:
            with refused_if_unsettled(orders):
                session.timeline.simulator.give(session.state, orders)
        except OrderError as error:
            session.note("refused", str(error), person=self.member.person)
            raise
        self._note("proposal", number := len(known) + 1, listing(orders, 6), orders, key)
        return number

    def read_back(self, number: int, orders: Sequence[Order]) -> None:
        """The orders as the action taker has understood them. A slip is logged and refused."""
        self.require("read_back")
        proposal = self._found(number)
        if wrong := _differences(proposal.orders, orders):
            self._require_open(proposal)
            self._note("wrong read back", number, wrong, orders)
            raise OrderError(f"that is not what was proposed: {wrong}")
        if not self._logged("read back", number):
            self._require_open(proposal)
            self._note("read back", number, listing(proposal.orders, 6))

    def approve(self, number: int) -> None:
        self.require("approve")
        if (proposal := self._found(number)).status != "carried out":
            self._require_open(proposal)
        if not self._logged("approval", number):
            self._require_open(proposal)
            self._note("approval", number, "approved")

    def reject(self, number: int, reason: str = "") -> None:
        """A supervisor can stop any proposal, also one that needs no approval or has it."""
        self.require("approve")
        reason = tidy_text(reason, "the reason")
        if (proposal := self._found(number)).status != "rejected":
            self._require_open(proposal)
            self._note("rejection", number, f"rejected: {reason}" if reason else "rejected")

    def withdraw(self, number: int) -> None:
        self.require("propose")
        if (proposal := self._found(number)).status != "withdrawn":
            self._require_open(proposal)
            self._note("withdrawal", number, "withdrawn")

    def carry_out(self, number: int) -> None:
        self.require("carry_out")
        if (proposal := self._found(number)).status == "carried out":
            return
        self._require_open(proposal)
        if proposal.needs:
            steps = " and ".join(_AWAITED[act] for act in proposal.needs)
            raise OrderError(f"proposal {number} must first be {steps}")
        self.session.order(proposal.orders, "", self.member.person, number)

    def _found(self, number: int) -> Proposal:
        if not 1 <= number <= len(known := proposals(self.crew, self.session.log)):
            raise refusal(f"proposal {number}", "there is no such proposal")
        return known[number - 1]

    def _logged(self, kind: str, number: int) -> bool:
        return any((entry.kind, entry.proposal) == (kind, number) for entry in self.session.log)

    def _require_open(self, proposal: Proposal) -> None:
        if proposal.status != "open":
            raise OrderError(f"proposal {proposal.number} was {proposal.status}")

    def _note(
        self, kind: str, number: int, text: str, orders: Sequence[Order] = (), key: str = ""
    ) -> None:
        details = {"person": self.member.person, "proposal": number, "orders": tuple(orders)}
        self.session.note(kind, f"No. {number}: {text}", key=key, **details)


def _differences(meant: Sequence[Order], heard: Sequence[Order]) -> str:
    """The orders may come in any order."""
    missing, wrong = list(meant), []
    for order in heard:
        if match := next((it for it in missing if _is_heard_as(it, order)), None):
            missing.remove(match)
        else:
            wrong.append(order)
    if wrong:
        return f"read back '{listing(wrong, 3)}'" + f" for '{listing(missing, 3)}'" * bool(missing)
    return f"left out '{listing(missing, 3)}'" if missing else ""


def _is_heard_as(meant: Order, heard: Order) -> bool:
    """An amount may be rounded as the screens round it."""
    close = abs(meant.mw - heard.mw) <= 0.0501 * min(abs(meant.mw), 1.0)
    if meant.amount != "mw":
        close = meant.amount is None or abs(meant.pu - heard.pu) <= 0.000501
    return (meant.kind, meant.target) == (heard.kind, heard.target) and close
