"""Rules of behavior: which strategy a dispatcher takes in which situation."""

import operator
import re
from collections.abc import Callable
from functools import cache
from typing import Annotated, Literal

from pydantic import AfterValidator

from dtess.inputs.durations import parse_duration
from dtess.inputs.errors import advice
from dtess.inputs.schema import AnyCase, OneOrMany, Section
from dtess.inputs.words import quoted

Strategy = Annotated[Literal["recall", "procedure", "optimize", "ask", "wait"], AnyCase]
Facts = Callable[[str], float]

FLAGS = ("novice", "drilled", "unhurried")
QUANTITIES = (
    *("window", "loading", "overloads", "low_buses", "voltage", "failures"),
    *("time_pressure", "alarm_load", "stress", "fatigue"),
)
_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}


@cache
def _test(condition: str) -> Callable[[Facts], bool]:
    """Read 'novice', 'not drilled' or 'window < 10min'."""
    found = re.fullmatch(r"(not )?\s*(\w+)\s*(?:(<=|>=|<|>)(.+))?", condition.strip().lower())
    if not found:
        raise ValueError(f"{quoted(condition)} is not a condition such as 'window < 10min'")
    negated, name, sign, amount = found.groups()
    if name not in FLAGS + QUANTITIES:
        raise ValueError(f"'{name}' is not known; {advice(name, FLAGS + QUANTITIES)}")
    if (name in FLAGS) == bool(sign):
        raise ValueError(f"write '{name}' {'alone' if sign else 'with <, <=, > or >= and a value'}")
    if not sign:
        return lambda facts: bool(facts(name)) != bool(negated)
    limit = parse_duration(amount) if name == "window" else _amount(name, amount.strip())
    return lambda facts: _COMPARISONS[sign](facts(name), limit) != bool(negated)


def _amount(name: str, text: str) -> float:
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*(%?)", text)
    if not found or (name == "loading" and not found[2]):
        example = "110%" if name == "loading" else "0.5"
        raise ValueError(f"{quoted(text)} cannot be compared with {name}; write it as in {example}")
    return float(found[1]) / (100 if found[2] else 1)


def _readable(condition: str) -> str:
    _test(condition)
    return condition


class Rule(Section):
    """Use the strategy when all conditions hold and the strategy is open to the dispatcher."""

    when: Annotated[tuple[Annotated[str, AfterValidator(_readable)], ...], OneOrMany] = ()
    use: Strategy

    def reads(self, name: str) -> bool:
        return any(name in condition.lower() for condition in self.when)

    def holds(self, facts: Facts) -> bool:
        return all(_test(condition)(facts) for condition in self.when)


def default_rules() -> tuple[Rule, ...]:
    return (
        Rule(use="ask"),
        Rule(use="recall"),
        Rule(when=("unhurried",), use="optimize"),
        Rule(use="procedure"),
    )
