"""The `terminal-box` model: the risk of work on an outdoor box (Wang, Dai et al. 2021)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dtess.equipment.hierarchy import bottom_up, cycles, roots, unknown_names
from dtess.equipment.human_error import HumanError
from dtess.equipment.reading import Name, PositiveSpan, at_most
from dtess.equipment.result import Model
from dtess.equipment.terminal_box.proportional_hazard import Hazard, HazardKeys, State
from dtess.equipment.terminal_box.result import FunctionRisk, Part, TerminalBoxResult
from dtess.equipment.terminal_box.risk_levels import (
    ADVICE,
    HIGHEST,
    joint_value,
    link_value,
    risk_level,
)
from dtess.hra.ahp import Weighted
from dtess.inputs.durations import DAY_S, format_span
from dtess.inputs.schema import (
    AnyCase,
    Number,
    OneOrMany,
    Probability,
    Section,
    Whole,
    raise_all,
    repeated_names,
)
from dtess.inputs.words import listing, quoted

MOST_PARTS = 500

Count = Annotated[Whole, Field(ge=1, le=10_000)]
Grade = Annotated[Number, Field(ge=1, le=HIGHEST)]
Names = Annotated[tuple[Name, ...], OneOrMany, at_most(MOST_PARTS)]


class Node(Section):
    name: Name
    count: Count = 1
    handled: bool = False
    age: PositiveSpan | None = None
    state: State | None = None
    failure_probability: Probability | None = None


class Link(Section):
    source: Name
    target: Name
    name: Name | None = None
    count: Count = 1
    confidentiality: Grade
    integrity: Grade
    availability: Grade
    failure_probability: Probability | None = None

    @property
    def label(self) -> str:
        return self.name or f"{self.source} -> {self.target}"

    @property
    def value(self) -> float:
        return link_value(self.confidentiality, self.integrity, self.availability)


class Function(Weighted):
    """Either some links with the nodes at their ends, or a weighted sum of other functions."""

    name: Name
    links: Names = ()
    parts: Names = ()

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if bool(self.links) == bool(self.parts):
            raise ValueError("give exactly one of: links, parts")
        self.check_weights(len(self.parts), "parts")
        raise_all(repeated_names((*self.links, *self.parts)))
        return self


def _node_values(links: Iterable[Link]) -> dict[str, float]:
    outputs: dict[str, list[float]] = {}
    for link in links:
        outputs.setdefault(link.source, []).append(link.value)
    return {node: joint_value(values) for node, values in outputs.items()}


def _system_value(links: Iterable[Link]) -> float:
    return joint_value([*_node_values(links).values()])


def _any_fails(parts: Iterable[Part]) -> float:
    """Equation 11."""
    return 1 - math.prod((1 - part.failure_probability) ** part.count for part in parts)


def _in_series(name: str, links: Sequence[Link], parts: Iterable[Part]) -> FunctionRisk:
    """Equation 15."""
    probability, value = _any_fails(parts), _system_value(links)
    risk = probability * value / HIGHEST
    return FunctionRisk(name, risk, risk_level(risk), probability, value)


class TerminalBox(Model):
    human_error: HumanError
    hazard: HazardKeys
    age: PositiveSpan
    state: State
    exposure: PositiveSpan
    conversion: Annotated[Literal["exact", "linear"], AnyCase] = "exact"
    link_failure_probability: Probability = 0.0019
    nodes: Annotated[tuple[Node, ...], Field(min_length=1), at_most(MOST_PARTS)]
    links: Annotated[tuple[Link, ...], Field(min_length=1), at_most(MOST_PARTS)]
    functions: Annotated[tuple[Function, ...], at_most(MOST_PARTS)] = ()

    @model_validator(mode="after")
    def _is_connected(self) -> Self:
        nodes, links = [node.name for node in self.nodes], [link.label for link in self.links]
        ends = (
            (f"link {quoted(link.label)}", end)
            for link in self.links
            for end in (link.source, link.target)
        )
        users = {f"function {quoted(function.name)}": function for function in self.functions}
        used_links = ((user, name) for user, used in users.items() for name in used.links)
        used_parts = ((user, name) for user, used in users.items() for name in used.parts)
        faults = [
            *repeated_names(nodes + links),
            *repeated_names(function.name for function in self.functions),
            *unknown_names(ends, dict.fromkeys(nodes), "a node"),
            *unknown_names(used_links, dict.fromkeys(links), "a link"),
            *unknown_names(used_parts, self._tree(), "a function"),
            *cycles(self._tree()),
        ]
        if len(tops := roots(self._tree())) > 1:
            names = listing(map(quoted, tops))
            faults.append(f"the functions {names} are part of none; add one with them as its parts")
        raise_all(faults)
        return self

    def _tree(self) -> dict[str, tuple[str, ...]]:
        return {function.name: function.parts for function in self.functions}

    def _parts(self, hazard: Hazard, error: float, state: int | None = None) -> dict[str, Part]:
        """With equation 10 for the nodes that people handle. `state` replaces every state."""
        parts, values = [], _node_values(self.links)
        for node in self.nodes:
            age_s, now = node.age or self.age, state or node.state or self.state
            if node.failure_probability is not None:
                own = node.failure_probability
            elif self.conversion == "linear":
                own = min(1.0, hazard.rate_per_s(age_s, now) * self.exposure)
            else:
                own = hazard.probability(age_s, self.exposure, now)
            probability = own + (1 - own) * error * node.handled
            parts.append(Part(node.name, "node", node.count, probability, values.get(node.name)))
        for link in self.links:
            given = link.failure_probability
            probability = self.link_failure_probability if given is None else given
            parts.append(Part(link.label, "link", link.count, probability, link.value))
        return {part.name: part for part in parts}

    def _risks(self, parts: Mapping[str, Part]) -> list[FunctionRisk]:
        """From the top function down, by equation 9. Without functions the box is one."""
        if not self.functions:
            return [_in_series("the box", self.links, parts.values())]
        functions = {function.name: function for function in self.functions}
        links = {link.label: link for link in self.links}
        risks: dict[str, FunctionRisk] = {}
        for name in bottom_up(self._tree()):
            if own := [links[label] for label in functions[name].links]:
                used = [part for link in own for part in (link.label, link.source, link.target)]
                risks[name] = _in_series(name, own, (parts[part] for part in dict.fromkeys(used)))
            else:
                below = functions[name].parts
                weighed = zip(functions[name].weigh(below).weights, below, strict=True)
                risk = sum(weight * risks[part].risk for weight, part in weighed)
                risks[name] = FunctionRisk(name, risk, risk_level(risk))
        return [*risks.values()][::-1]

    def _warnings(self) -> list[str]:
        warnings = [
            f"{function.name}: {warning}"
            for function in self.functions
            if function.parts
            for warning in function.weigh(function.parts).warnings
        ]
        if not any(node.handled for node in self.nodes):
            warnings.append("No node has handled = true, so human error has no effect.")
        return warnings

    def evaluate(self) -> TerminalBoxResult:
        hazard, error = self.hazard.hazard(), self.human_error
        parts = self._parts(hazard, error.probability)
        risks = self._risks(parts)
        flawless = self._risks(self._parts(hazard, 0.0))[0].risk
        as_good = self._risks(self._parts(hazard, error.probability, state=1))[0].risk
        per_day = hazard.rate_per_s(self.age, self.state) * DAY_S
        probability, value = _any_fails(parts.values()), _system_value(self.links)
        functions = tuple(risks) if self.functions else ()
        return TerminalBoxResult(
            title="Terminal box: the risk of working on it",
            working=(
                *(error.result.working if error.result else ()),
                f"Human error {error}, on each node that people handle.",
                *hazard.working,
                f"Hazard: shape {hazard.shape:.5g}, scale {format_span(hazard.scale_s)}, state "
                f"coefficient {hazard.state_coefficient:.5g}. At {format_span(self.age)} in state "
                f"{self.state}: {per_day:.5g} a day.",
                f"Some node or link fails within {format_span(self.exposure)} with "
                f"{probability:.4g}. The box's value is {value:.5g} of {HIGHEST}.",
                *(f"{row.name}: risk {row.risk:.2%}, level {row.level}" for row in functions),
                f"The risk would be {flawless:.2%} without human error, and {as_good:.2%} with "
                "all equipment in good state.",
            ),
            warnings=(*error.warnings, *hazard.warnings, *self._warnings()),
            model="terminal-box",
            failure_probability=probability,
            risk=risks[0].risk,
            level=risks[0].level,
            advice=ADVICE[risks[0].level - 1],
            system_value=value,
            human_error=error.probability,
            risk_without_human_error=flawless,
            risk_in_good_state=as_good,
            shape=hazard.shape,
            scale_days=hazard.scale_s / DAY_S,
            state_coefficient=hazard.state_coefficient,
            hazard_per_day=per_day,
            parts=tuple(parts.values()),
            functions=functions,
        )
