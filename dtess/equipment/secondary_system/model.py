"""The `secondary-system` model: a fault tree of protection and control (Yang and Zhu 2022)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from dtess.equipment.hierarchy import cycles, roots, unknown_names
from dtess.equipment.human_error import HumanError
from dtess.equipment.lifetime import Lifetime
from dtess.equipment.reading import Name, PositiveSpan, at_most
from dtess.equipment.result import EquipmentResult, Model
from dtess.equipment.secondary_system.fault_tree import FailedBy, FaultTree
from dtess.inputs.durations import LONGEST_SPAN_S, YEAR_S, format_span
from dtess.inputs.schema import (
    AnyCase,
    OneOrMany,
    Section,
    Share,
    Whole,
    exactly_one,
    raise_all,
    repeated_names,
)
from dtess.inputs.words import listing, printable, quoted
from dtess.outputs.result import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_PARTS = 500
_MOST_SHOWN = 12
_OTHER_NAMES = {"and": "hot-spare", **dict.fromkeys(("k-of-n", "vote", "voting"), "k-out-of-n")}


@dataclass(frozen=True)
class Importance:
    component: str
    failure_probability: float
    system_failure_if_flawless: float
    importance: float
    """The share of the system's failure probability that goes if this component never fails."""


@dataclass(frozen=True)
class CurvePoint:
    time_years: float
    reliability: float


@dataclass(frozen=True, kw_only=True)
class SecondarySystemResult(EquipmentResult):
    top: str
    time_years: float
    reliability: float
    target_reliability: float
    time_to_target_years: float | None
    """None if the reliability stays above the target for a million years."""
    critical_component: str
    components: tuple[Importance, ...]
    curve: tuple[CurvePoint, ...]

    def _headline(self) -> str:
        target, years = self.target_reliability, self.time_to_target_years
        if years is None:
            return f"Reliability never falls to {target:g}"
        if years == 0:
            return f"Reliability is below {target:g} from the start"
        return f"Reliability falls to {target:g} after {format_span(years * YEAR_S)}"

    def _rows(self) -> list[dict[str, Any]]:
        return [plain(component) for component in self.components]

    def _shown_rows(self) -> list[dict[str, Any]]:
        return self._rows()[:_MOST_SHOWN]

    def _draw(self, figure: "Figure") -> None:
        from dtess.outputs.canvas import BLUE, GRAY, mark

        figure.set_size_inches(10, 4.5)
        figure.suptitle(self.title, fontweight="bold")
        curve, ranking = figure.subplots(1, 2, width_ratios=(3, 2))
        curve.plot(*zip(*(plain(point).values() for point in self.curve), strict=True), color=BLUE)
        curve.axhline(self.target_reliability, color=GRAY, linestyle="--")
        if years := self.time_to_target_years:
            mark(curve, years, self.target_reliability, format_span(years * YEAR_S))
        curve.set(xlabel="Time in years", ylabel="Reliability", xmargin=0)
        curve.ticklabel_format(axis="y", useOffset=False)
        curve.grid()
        rows = self.components[:_MOST_SHOWN][::-1]
        bars = ranking.barh(range(len(rows)), [100 * row.importance for row in rows], color=BLUE)
        ranking.bar_label(bars, fmt="{:.1f}%", padding=3, fontsize=8)
        ranking.set_yticks(range(len(rows)), [printable(row.component)[:30] for row in rows])
        when = format_span(self.time_years * YEAR_S)
        ranking.set(xlabel=f"Importance at {when}, in percent", xmargin=0.2)


class Component(Section):
    name: Name
    lifetime: Lifetime | None = None
    failure_probability: HumanError | None = None

    @model_validator(mode="after")
    def _fails_one_way(self) -> Self:
        exactly_one(self, "lifetime", "failure_probability")
        return self

    def failed_by(self) -> FailedBy:
        if self.lifetime:
            return self.lifetime.distribution().failed_by
        assert self.failure_probability
        probability = self.failure_probability.probability
        return lambda times_s: np.full(len(times_s), probability)

    def warnings(self) -> list[str]:
        source = self.lifetime.distribution() if self.lifetime else self.failure_probability
        return [f"{self.name}: {warning}" for warning in (source.warnings if source else ())]


class Gate(Section):
    name: Name
    kind: Annotated[
        Literal["or", "hot-spare", "cold-spare", "sequence", "k-out-of-n"],
        BeforeValidator(lambda given: _OTHER_NAMES.get(str(given), given)),
        AnyCase,
    ]
    inputs: Annotated[tuple[Name, ...], Field(min_length=1), OneOrMany, at_most(MOST_PARTS)]
    k: Annotated[Whole, Field(ge=1)] | None = None
    """A k-out-of-n gate fails when this many inputs have failed."""
    needed: Annotated[Whole, Field(ge=1)] | None = None
    """Or it works while this many work."""

    @model_validator(mode="after")
    def _fits_its_inputs(self) -> Self:
        raise_all(repeated_names(self.inputs))
        given = self.k or self.needed
        if self.kind != "k-out-of-n":
            raise_all(['k and needed are for kind = "k-out-of-n"'] * bool(given))
        elif not given or (self.k and self.needed):
            raise ValueError(
                "give either k, the failed inputs that fail the gate, or needed, the inputs "
                "that must work"
            )
        elif given > len(self.inputs):
            key = "k" if self.k else "needed"
            raise ValueError(f"{key} is {given}, so the gate needs at least as many inputs")
        return self

    def failing_inputs(self) -> int | None:
        """How many fail a k-out-of-n gate."""
        return len(self.inputs) - self.needed + 1 if self.needed else self.k


class SecondarySystem(Model):
    time: PositiveSpan
    target_reliability: Annotated[Share, Field(gt=0, lt=1)] = 0.99
    top: Name | None = None
    components: Annotated[tuple[Component, ...], Field(min_length=1), at_most(MOST_PARTS)]
    gates: Annotated[tuple[Gate, ...], Field(min_length=1), at_most(MOST_PARTS)]

    @model_validator(mode="after")
    def _is_a_tree(self) -> Self:
        names = [part.name for part in self.components] + [gate.name for gate in self.gates]
        uses = ((f"gate {quoted(gate.name)}", name) for gate in self.gates for name in gate.inputs)
        faults = [
            *repeated_names(names),
            *unknown_names(uses, dict.fromkeys(names), "a component or a gate"),
            *unknown_names([("top", self.top)] if self.top else [], self._inputs(), "a gate"),
            *cycles(self._inputs()),
        ]
        if not (faults or self.top) and len(tops := roots(self._inputs())) > 1:
            faults.append(
                f"the gates {listing(map(quoted, tops))} feed no other; "
                'join them, or name the top event with top = "..."'
            )
        raise_all(faults)
        self._tree()
        return self

    def _inputs(self) -> dict[str, tuple[str, ...]]:
        return {gate.name: gate.inputs for gate in self.gates}

    def _top(self) -> str:
        return self.top or roots(self._inputs())[0]

    def _tree(self) -> FaultTree:
        components = {component.name: component.failed_by() for component in self.components}
        kinds = {gate.name: gate.kind for gate in self.gates}
        votes = {gate.name: k for gate in self.gates if (k := gate.failing_inputs())}
        return FaultTree(self._top(), components, kinds, self._inputs(), votes)

    def _ranking(self, tree: FaultTree, probability: float) -> list[Importance]:
        flawless = tree.if_flawless(self.time)
        rows = [
            Importance(
                part.name,
                float(part.failed_by()(np.array([self.time]))[0]),
                flawless[part.name],
                1 - flawless[part.name] / probability if probability else 0.0,
            )
            for part in self.components
            if part.name in flawless
        ]
        return sorted(rows, key=lambda row: -round(row.importance, 9))

    def evaluate(self) -> SecondarySystemResult:
        tree = self._tree()
        probability = float(tree.failed_by([self.time])[0])
        until_s = tree.time_to_s(1 - self.target_reliability)
        times_s = np.linspace(0, min(2 * max(self.time, until_s or 0), LONGEST_SPAN_S), 101)
        curve = np.column_stack((times_s / YEAR_S, 1 - tree.failed_by(times_s))).tolist()
        ranking = self._ranking(tree, probability)
        first = [row.component for row in ranking if ranking[0].importance - row.importance < 1e-6]
        hidden = len(ranking) - _MOST_SHOWN
        warnings = [warning for part in self.components for warning in part.warnings()]
        if unused := [part.name for part in self.components if part.name not in tree.used]:
            warnings.append(f"These components are not under the top event: {listing(unused)}.")
        return SecondarySystemResult(
            title="Secondary system: reliability over time",
            working=(
                *[f"{hidden} more components matter less."] * (hidden > 0),
                f"The top event, {self._top()}, has happened by {format_span(self.time)} with "
                f"probability {probability:.5g}, if nothing is repaired.",
                f"What matters most: {listing(first, 4)}. Making {'one' if first[1:] else 'it'} "
                f"flawless removes {ranking[0].importance:.1%} of that probability.",
            ),
            warnings=tuple(warnings),
            model="secondary-system",
            failure_probability=probability,
            top=self._top(),
            time_years=self.time / YEAR_S,
            reliability=1 - probability,
            target_reliability=self.target_reliability,
            time_to_target_years=None if until_s is None else until_s / YEAR_S,
            critical_component=ranking[0].component,
            components=tuple(ranking),
            curve=tuple(CurvePoint(*point) for point in curve),
        )
