"""The `safety-measures` model: a plan's score, and the changes that make it best (Zhang 2024)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, model_validator

from dtess.equipment.reading import at_most
from dtess.equipment.result import EquipmentResult, Model
from dtess.equipment.safety_measures.best_plan import best_plan, undominated
from dtess.equipment.safety_measures.links import (
    TRAITS,
    Choice,
    FunctionalLink,
    MeasureKeys,
    Plan,
    Traits,
)
from dtess.inputs.errors import Problem, raise_if_any
from dtess.inputs.schema import Probability, raise_all, repeated_names
from dtess.inputs.words import count, listing
from dtess.outputs.result import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_LINKS = 100
_ROUNDING = 1e-12


@dataclass(frozen=True)
class LinkResult:
    link: str
    plan: str
    reliability: float
    best_plan: str
    best_reliability: float
    change: str
    """What turns the plan into the best one; empty if nothing."""


@dataclass(frozen=True, kw_only=True)
class SafetyMeasuresResult(EquipmentResult):
    score: float
    """100 for the best plan. Only a plan that breaks its own constraints can score more."""
    meets_constraints: bool
    reliability_sum: float
    complexity: float
    best_reliability_sum: float
    best_complexity: float
    best_failure_probability: float
    links: tuple[LinkResult, ...]

    def _headline(self) -> str:
        if not (changed := sum(bool(link.change) for link in self.links)):
            return f"Score {self.score:.1f} of 100: this is the best plan"
        if not self.meets_constraints:
            return (
                f"The plan breaks its constraints. The best plan changes {count(changed, 'link')}"
            )
        return f"Score {self.score:.1f} of 100. The best plan changes {count(changed, 'link')}"

    def _rows(self) -> list[dict[str, Any]]:
        return [plain(link) for link in self.links]

    def _shown_rows(self) -> list[dict[str, Any]]:
        return [
            {
                "link": link.link,
                "plan": link.plan,
                "reliability": f"{link.reliability:.5f}",
                "change": link.change or None,
                "then": f"{link.best_reliability:.5f}",
            }
            for link in self.links
        ]

    def _draw(self, figure: "Figure") -> None:
        from dtess.outputs.canvas import BLUE, ORANGE, ranking_axes

        names = [link.link for link in self.links]
        axes = ranking_axes(figure, self.title, names, "Probability that the link fails", 0.45)
        plans = (
            ("The plan", self.complexity, BLUE, -0.2),
            ("The best plan", self.best_complexity, ORANGE, 0.2),
        )
        for name, complexity, color, shift in plans:
            rows = [
                (link.plan, link.reliability)
                if shift < 0
                else (link.best_plan, link.best_reliability)
                for link in self.links
            ]
            bars = axes.barh(
                [k + shift for k in range(len(rows))],
                [1 - reliability for _, reliability in rows],
                0.38,
                color=color,
                label=f"{name}: complexity {complexity:.0f}",
            )
            axes.bar_label(bars, [measures for measures, _ in rows], padding=3, fontsize=8)
        axes.margins(x=0.3)
        figure.legend(loc="outside lower center", ncols=2)


def _change(planned: Choice, best: Choice) -> str:
    old, new = ({use.measure: use for use in choice.uses} for choice in (planned, best))
    steps = {
        "drop": [measure for measure in old if measure not in new],
        "add": [str(use) for measure, use in new.items() if measure not in old],
        "make it": [
            f"{use}{' once' * (str(use) == measure)}"
            for measure, use in new.items()
            if old.get(measure, use) != use
        ],
    }
    return "; ".join(f"{verb} {', '.join(what)}" for verb, what in steps.items() if what)


def _summary(name: str, plan: Plan) -> str:
    return (
        f"{name}: R_s = {plan.reliability_sum:.6g}, complexity M = {plan.length:g} x "
        f"log2({plan.vocabulary}) = {plan.complexity:.5g}. Some link fails in "
        f"{100 * plan.failure_probability:.3g}% of jobs."
    )


class SafetyMeasures(Model):
    links: Annotated[tuple[FunctionalLink, ...], Field(min_length=1), at_most(MOST_LINKS)]
    least_reliability: Probability = 0.0
    measures: Annotated[tuple[MeasureKeys, ...], at_most(len(TRAITS))] = ()

    @model_validator(mode="after")
    def _has_different_names(self) -> Self:
        names = (link.name for link in self.links), (keys.measure for keys in self.measures)
        raise_all([fault for group in names for fault in repeated_names(group)])
        return self

    def _least(self, link: FunctionalLink) -> float:
        return self.least_reliability if link.least_reliability is None else link.least_reliability

    def _options(self, traits: Mapping[str, Traits]) -> list[list[Choice]]:
        options, problems = [], []
        for number, link in enumerate(self.links, start=1):
            choices, least = undominated([*link.choices(traits)]), self._least(link)
            options.append([way for way in choices if way.reliability >= least - _ROUNDING])
            if not options[-1]:
                most = max(choice.reliability for choice in choices)
                what = (
                    f"no allowed measures reach the least_reliability {least:.10g}; the most is "
                    f"{most:.10g}, so lower it, or allow more measures or repeats"
                )
                problems.append(Problem(f"links[{number}]", what))
        raise_if_any(problems)
        return options

    def _breaches(self, plan: Plan) -> list[str]:
        breaches = []
        for link, choice in zip(self.links, plan.choices, strict=True):
            if missing := [measure for measure in link.mandatory if measure not in link.plan]:
                breaches.append(f"{link.name}: the plan lacks the mandatory {listing(missing)}.")
            if choice.reliability < self._least(link) - _ROUNDING:
                breaches.append(
                    f"{link.name}: the plan's reliability {choice.reliability:.6g} is below "
                    f"the least, {self._least(link):g}."
                )
        return breaches

    def evaluate(self) -> SafetyMeasuresResult:
        traits = {**TRAITS, **{keys.measure: keys.traits() for keys in self.measures}}
        plan = Plan(tuple(link.planned(traits) for link in self.links))
        breaches = self._breaches(plan)
        best = best_plan(self._options(traits), None if breaches else plan)
        links = tuple(
            LinkResult(
                link.name, str(old), old.reliability, str(new), new.reliability, _change(old, new)
            )
            for link, old, new in zip(self.links, plan.choices, best.choices, strict=True)
        )
        errors = [keys.human_error for keys in self.measures if keys.human_error]
        warnings = [*(warning for error in errors for warning in error.warnings), *breaches]
        if bare := sum(link.best_plan == "label" != link.plan for link in links):
            warnings.append(
                f"The best plan leaves {count(bare, 'link')} with only a label, which isolates "
                "nothing. Set mandatory measures or a least_reliability before you use it."
            )
        if best.failure_probability > plan.failure_probability + _ROUNDING:
            warnings.append(
                "The best plan is simpler than yours but fails more often. "
                "Set a least_reliability if that trade is not wanted."
            )
        return SafetyMeasuresResult(
            title="Safety measures: the plan against the best plan",
            working=(
                _summary("The plan", plan),
                _summary("The best plan", best),
                "The score is R_s / M, as a percentage of the best plan's.",
            ),
            warnings=tuple(warnings),
            model="safety-measures",
            failure_probability=plan.failure_probability,
            score=100 * (plan.merit / best.merit) if best.merit else 100.0,
            meets_constraints=not breaches,
            reliability_sum=plan.reliability_sum,
            complexity=plan.complexity,
            best_reliability_sum=best.reliability_sum,
            best_complexity=best.complexity,
            best_failure_probability=best.failure_probability,
            links=links,
        )
