"""Several people at one desk: their roles, and how an order passes from one to the next."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from dtess.inputs.schema import AnyCase, Section, plain_name
from dtess.inputs.words import quoted
from dtess.simulator.engine import Simulator
from dtess.simulator.orders import Order, OrderError, carried_out
from dtess.simulator.state import State
from dtess.training.names import Name
from dtess.training.timeline import LogEntry
from dtess.training.voltages import refused_if_unsettled, require_one_voltage_a_bus

Role = Literal["decision_maker", "action_taker", "supervisor", "colleague"]
Act = Literal["propose", "read_back", "approve", "carry_out", "acknowledge", "finish"]

MOST_MEMBERS = 6
_DOING: dict[Act, str] = {
    "propose": "propose or withdraw orders",
    "read_back": "read orders back",
    "approve": "approve or reject orders",
    "carry_out": "carry out orders",
    "acknowledge": "acknowledge alarms",
    "finish": "finish the exercise",
}


def role_name(role: str) -> str:
    return role.replace("_", " ")


class Member(Section):
    person: Name
    role: Annotated[Role, BeforeValidator(lambda given: plain_name(str(given)))]


class Crew(Section):
    members: Annotated[tuple[Member, ...], Field(min_length=2, max_length=MOST_MEMBERS)]
    read_back: bool | None = None
    """By default, if there is an action taker."""
    approval: Annotated[Literal["none", "drastic", "all"], AnyCase] | None = None
    """Which orders the supervisor must approve; by default all, if there is one. Drastic ones
    shed load, or switch a branch or a shunt."""

    @model_validator(mode="after")
    def _workable(self) -> Self:
        roles, names = [it.role for it in self.members], [it.person for it in self.members]
        if roles.count("decision_maker") != 1:
            raise ValueError("a crew has exactly one decision maker")
        if max(roles.count("action_taker"), roles.count("supervisor")) > 1:
            raise ValueError("a crew has at most one action taker and one supervisor")
        folded = [name.casefold() for name in names]
        if twice := [name for name in names if folded.count(name.casefold()) > 1]:
            raise ValueError(f"{quoted(twice[0])} has two roles; give each person one")
        if self.read_back and "action_taker" not in roles:
            raise ValueError("reading back takes an action taker")
        if self.approval not in (None, "none") and "supervisor" not in roles:
            raise ValueError("approval takes a supervisor")
        return self

    @property
    def name(self) -> str:
        names = " + ".join(member.person for member in self.members)
        return names if len(names) <= 80 else f"{names[:77]}..."

    @property
    def reads_back(self) -> bool:
        return self.has("action_taker") if self.read_back is None else self.read_back

    @property
    def approves(self) -> str:
        return self.approval or ("all" if self.has("supervisor") else "none")

    def has(self, role: Role) -> bool:
        return any(member.role == role for member in self.members)

    def roles_for(self, act: Act) -> list[Role]:
        roles: dict[Act, tuple[Role, ...]] = {
            "propose": ("decision_maker",),
            "read_back": ("action_taker",),
            "approve": ("supervisor",),
            "carry_out": ("action_taker" if self.has("action_taker") else "decision_maker",),
            "acknowledge": ("decision_maker", "action_taker", "supervisor"),
            "finish": ("decision_maker", "supervisor"),
        }
        return [role for role in roles[act] if self.has(role)]

    def acts_of(self, member: Member) -> list[Act]:
        return [act for act in _DOING if member.role in self.roles_for(act)]

    def objection(self, member: Member, act: Act) -> str:
        """Why this member may not do that, or nothing."""
        if member.role in (roles := self.roles_for(act)):
            return ""
        who = " or ".join(f"the {role_name(role)}" for role in roles)
        return f"only {who} can {_DOING[act]}" if who else f"nobody in this crew can {_DOING[act]}"

    def steps_for(self, orders: Sequence[Order]) -> tuple[Act, ...]:
        """What must happen to a proposal before it is carried out, in any order."""
        drastic = any(order.amount is None or order.kind == "shed_load" for order in orders)
        approved = self.approves == "all" or (self.approves == "drastic" and drastic)
        needed: dict[Act, bool] = {"read_back": self.reads_back, "approve": approved}
        return tuple(act for act in needed if needed[act])


@dataclass(frozen=True)
class Proposal:
    number: int
    """From 1, in the order of proposing."""
    time_s: float
    orders: tuple[Order, ...]
    needs: tuple[Act, ...]
    """The steps that are still missing."""
    status: str = "open"
    """'open', 'carried out', 'rejected' or 'withdrawn'."""


_STEPS = {"read back": "read_back", "approval": "approve"}
_ENDINGS = {"order": "carried out", "rejection": "rejected", "withdrawal": "withdrawn"}


def proposals(crew: Crew, log: Sequence[LogEntry]) -> list[Proposal]:
    """Where each stands. The log alone says so, and therefore a replay agrees."""
    found: list[Proposal] = []
    for entry in log:
        if entry.proposal is None:
            continue
        if entry.kind == "proposal":
            needs = crew.steps_for(entry.orders)
            found.append(Proposal(entry.proposal, entry.time_s, entry.orders, needs))
            continue
        it = found[entry.proposal - 1]
        needs = tuple(act for act in it.needs if act != _STEPS.get(entry.kind))
        found[entry.proposal - 1] = replace(
            it, needs=needs, status=_ENDINGS.get(entry.kind, it.status)
        )
    return found


def why_not(simulator: Simulator, state: State, proposal: Proposal) -> str:
    """Why the grid would refuse it in that state, or nothing."""
    try:
        require_one_voltage_a_bus(simulator.grid, state, proposal.orders)
        if state.swing or state.restart:
            with refused_if_unsettled(proposal.orders):
                simulator.give(state, proposal.orders)
        else:
            carried_out(simulator.grid, simulator.rules, state, proposal.orders)
    except OrderError as error:
        return str(error)
    return ""
