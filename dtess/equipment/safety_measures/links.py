"""Safety measures, and the functional links that they protect (Zhang 2024)."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from dtess.equipment.human_error import HumanError
from dtess.equipment.reading import Name, at_most
from dtess.inputs.errors import advice
from dtess.inputs.schema import AnyCase, Number, OneOrMany, Probability, Section, Whole, raise_all
from dtess.inputs.words import quoted


@dataclass(frozen=True)
class Traits:
    reliability: float
    weight: float
    most_repeats: int = 1


TRAITS = {
    "terminal-link": Traits(0.94, 3, most_repeats=3),
    "short-circuit": Traits(0.92, 6),
    "wire": Traits(0.92, 4, most_repeats=3),
    "plate": Traits(0.95, 3),
    "switch": Traits(0.97, 2.5),
    "fiber": Traits(0.97, 2),
    "label": Traits(0.98, 1),
}
"""The paper's measures A to G."""

_LETTERS = dict(zip("abcdefg", TRAITS, strict=True))


def _measure(given: str) -> str:
    if (name := _LETTERS.get(given, given)) not in TRAITS:
        raise ValueError(f"{quoted(given)} is not a measure; {advice(given, [*TRAITS])}")
    return name


Measure = Annotated[str, AfterValidator(_measure), AnyCase]
Measures = Annotated[tuple[Measure, ...], OneOrMany, at_most(len(TRAITS))]
Repeats = Annotated[Whole, Field(ge=1, le=3)]
OperandTypes = Annotated[tuple[Name, ...], Field(min_length=1), OneOrMany, at_most(10)]


class MeasureKeys(Section):
    """Other figures for one kind of measure than the paper's."""

    measure: Measure
    human_error: HumanError | None = None
    weight: Annotated[Number, Field(ge=0, le=1000)] | None = None
    most_repeats: Repeats | None = None

    def traits(self) -> Traits:
        usual = TRAITS[self.measure]
        return Traits(
            1 - self.human_error.probability if self.human_error else usual.reliability,
            usual.weight if self.weight is None else self.weight,
            self.most_repeats or usual.most_repeats,
        )


@dataclass(frozen=True)
class Use:
    """A measure as it is taken in one link."""

    measure: str
    repeats: int = 1
    sides: int = 1

    def __str__(self) -> str:
        sides, repeats = (
            " at both ends" * (self.sides > 1),
            f" x{self.repeats}" * (self.repeats > 1),
        )
        return self.measure + sides + repeats


@dataclass(frozen=True)
class Choice:
    """The measures of one link, and what they add to the plan's figures."""

    uses: tuple[Use, ...]
    reliability: float
    length: float
    """Operations plus weighted operands: the link's part of N1 + N2'."""
    words: frozenset[tuple[str, str]]
    """The operators, as (measure, ""), and the types of operand: its part of n1 + n2."""

    def __str__(self) -> str:
        return ", ".join(map(str, self.uses))


def halstead(length: float, vocabulary: int) -> float:
    """Equation 6."""
    return length * math.log2(vocabulary)


@dataclass(frozen=True)
class Plan:
    choices: tuple[Choice, ...]

    @property
    def reliability_sum(self) -> float:
        """Equation 8."""
        return sum(choice.reliability**2 for choice in self.choices)

    @property
    def length(self) -> float:
        return sum(choice.length for choice in self.choices)

    @property
    def vocabulary(self) -> int:
        return len({word for choice in self.choices for word in choice.words})

    @property
    def complexity(self) -> float:
        return halstead(self.length, self.vocabulary)

    @property
    def merit(self) -> float:
        """Equation 9 without its weights and normalizers, which cancel in the score."""
        return self.reliability_sum / self.complexity

    @property
    def failure_probability(self) -> float:
        return 1 - math.prod(choice.reliability for choice in self.choices)


class FunctionalLink(Section):
    """One accident to prevent."""

    name: Name
    plan: Annotated[Measures, Field(min_length=1)]
    structure: Annotated[Literal["parallel", "series", "mixed"], AnyCase] = "parallel"
    in_series: Measures = ()
    repeats: dict[Measure, Repeats] = Field(default_factory=dict)
    wire_sides: Annotated[Whole, Field(ge=1, le=2)] = 1
    operands: dict[Measure, Annotated[Whole, Field(ge=1, le=1000)]] = Field(default_factory=dict)
    operand_types: dict[Measure, OperandTypes] = Field(default_factory=dict)
    forbidden: Measures = ()
    mandatory: Measures = ()
    least_reliability: Probability | None = None

    @model_validator(mode="after")
    def _agrees(self) -> Self:
        faults = [
            f"{quoted(measure)} is both under {key} and forbidden; remove it from one"
            for key in ("plan", "mandatory")
            for measure in self.forbidden
            if measure in getattr(self, key)
        ]
        faults += [
            f"{quoted(measure)} is in the plan twice; write repeats = {{ {measure} = 2 }}"
            for measure in TRAITS
            if self.plan.count(measure) > 1
        ]
        faults += [
            f"repeats or wire_sides is set for {quoted(measure)}; add it to the plan"
            for measure in dict.fromkeys([*self.repeats, *["wire"] * (self.wire_sides > 1)])
            if measure not in self.plan
        ]
        faults += [
            f"{quoted(measure)} has {len(types)} operand_types, so it needs as many operands"
            for measure, types in self.operand_types.items()
            if self.operands.get(measure, len(types)) < len(types)
        ]
        if (self.structure == "mixed") != bool(self.in_series):
            faults.append('structure = "mixed" and in_series go together; give both or neither')
        raise_all(faults)
        return self

    def planned(self, traits: Mapping[str, Traits]) -> Choice:
        uses = [
            Use(measure, self.repeats.get(measure, 1), self.wire_sides if measure == "wire" else 1)
            for measure in TRAITS
            if measure in self.plan
        ]
        return self._choice(uses, traits)

    def choices(self, traits: Mapping[str, Traits]) -> Iterator[Choice]:
        """Every set of measures that has the mandatory ones and none that is forbidden."""
        planned = {use.measure: use.repeats for use in self.planned(traits).uses}
        ways = [
            [None] * (measure not in self.mandatory)
            + [
                Use(measure, repeats, sides)
                for repeats in range(1, max(usual.most_repeats, planned.get(measure, 1)) + 1)
                for sides in ((1, 2) if measure == "wire" else (1,))
            ]
            for measure, usual in traits.items()
            if measure not in self.forbidden
        ]
        for picked in product(*ways):
            if uses := [use for use in picked if use]:
                yield self._choice(uses, traits)

    def _choice(self, uses: Sequence[Use], traits: Mapping[str, Traits]) -> Choice:
        """Equations 2 to 4 over the measures that are taken, and equation 7."""
        chain, all_fail, length, words = list[float](), 1.0, 0.0, set[tuple[str, str]]()
        for use in uses:
            measure, types = use.measure, self.operand_types.get(use.measure, (use.measure,))
            fails = (1 - traits[measure].reliability) ** (use.repeats * use.sides)
            if self.structure == "series" or measure in self.in_series:
                chain.append(1 - fails)
            else:
                all_fail *= fails
            weighted = traits[measure].weight * self.operands.get(measure, len(types)) * use.sides
            length += use.repeats * (1 + weighted)
            words.update((measure, word) for word in ("", *types))
        reliability = 1 - all_fail * (1 - math.prod(chain) if chain else 1)
        return Choice(tuple(uses), reliability, length, frozenset(words))
