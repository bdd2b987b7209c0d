"""A sweep's outages under DC and AC flows, side by side."""

from dataclasses import dataclass

DIFFERENT_SHARE, DIFFERENT_MW = 0.25, 1.0
"""Two losses differ much if by more than both this share of the larger, and these MW."""


@dataclass(frozen=True)
class FlowComparison:
    """Of one outage. Its own figures are those under AC."""

    verdict: str
    """On DC: 'missed', 'false_alarm', 'loss_differs' or 'agrees'; the first that applies."""
    dc_trouble: tuple[str, ...]
    ac_trouble: tuple[str, ...]
    """Just after it: 'no solution', 'lost load', 'overload', 'low voltage', 'high voltage'."""
    dc_expected_loss_mw: float


@dataclass(frozen=True)
class FlowTotals:
    """How many outages have each verdict, and their loss under DC."""

    missed: int
    false_alarm: int
    loss_differs: int
    agrees: int
    dc_total_expected_loss_mw: float

    @property
    def misjudged(self) -> int:
        return self.missed + self.false_alarm + self.loss_differs


VERDICTS = {
    "missed": "misses trouble",
    "false_alarm": "sees false trouble",
    "loss_differs": "loss differs much",
    "agrees": "agrees",
}
