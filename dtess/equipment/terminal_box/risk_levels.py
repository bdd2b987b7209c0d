"""What a terminal box's failure is worth, and its nine risk levels (Wang, Dai et al. 2021)."""

import math
from collections.abc import Sequence

HIGHEST = 9

ADVICE = (
    "Acceptable. Work can go ahead as planned.",
    "Small risk. Work can go ahead; adjustments are optional.",
    "Small risk. Work can go ahead after slight adjustments.",
    "Small to medium risk. Work can go ahead after minor adjustments.",
    "Medium risk. Make moderate adjustments, then work with care.",
    "Medium to large risk. Make some adjustments, then work with care.",
    "Medium to large risk. Make moderate adjustments, then work with care.",
    "Large risk. Do not work until substantial adjustments are made.",
    "Severe risk. Do not work until the job is thoroughly changed.",
)
"""For levels 1 to 9, after Table 1."""


def link_value(*grades: float) -> float:
    """Equation 12, from the grades of confidentiality, integrity and availability."""
    return math.log(sum(map(math.exp, grades)) / len(grades))


def joint_value(values: Sequence[float]) -> float:
    """Equations 13 and 14: the greatest value, raised toward 9 by the others."""
    greatest = max(values)
    return greatest + (sum(values) - greatest) * (HIGHEST - greatest) / (HIGHEST * len(values))


def risk_level(risk: float) -> int:
    """Equation 16."""
    return min(math.floor(math.exp(11 * risk) + 0.5), HIGHEST)


def least_risk(level: int) -> float:
    """The risk at which a level begins."""
    return max(math.log(level - 0.5) / 11, 0.0)
