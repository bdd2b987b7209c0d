"""What a sweep covers: which outages, how many of them, and at which loads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random
from typing import Any

from dtess.inputs.errors import advice, refusal
from dtess.inputs.text import exists
from dtess.inputs.words import count, quoted
from dtess.outputs.result import where_set
from dtess.study.definition import Study
from dtess.study.outages import SINGLES, Outage, Pairs, corridors, outages
from dtess.sweeps.load_levels import Level

_KINDS = (*SINGLES, "pairs", "corridors")
_MOST_SAMPLES = 10_000_000


@dataclass(frozen=True)
class Scope:
    """Plain data, which the store keeps and which needs no file."""

    events: str
    """One of the kinds, or 'list'."""
    listed: tuple[Outage, ...] = ()
    samples: int | None = None
    seed: int = 0
    levels: tuple[Level, ...] = ()
    compare_flows: bool = where_set(False)

    def population(self, study: Study) -> Sequence[Outage]:
        if self.events == "list":
            return self.listed
        if self.events == "pairs":
            return Pairs(study, outages(study, "branches"))
        return corridors(study) if self.events == "corridors" else outages(study, self.events)

    def chosen(self, population: int) -> Sequence[int]:
        """The positions of the outages to compute, in order."""
        if self.samples is None:
            return range(population)
        return sorted(Random(self.seed).sample(range(population), self.samples))

    def sampled(self, study: Study, samples: Any, seed: Any) -> "Scope":
        if samples is None:
            return self
        size = len(self.population(study))
        if not _is_whole(samples) or not 2 <= samples <= min(size, _MOST_SAMPLES):
            what = f"{quoted(samples)} cannot be drawn from {count(size, 'outage')}"
            most = f"give 2 to {min(size, _MOST_SAMPLES):,}, or " * (size >= 2)
            raise refusal("--samples", f"{what}; {most}leave it out to take all")
        if not _is_whole(seed) or seed < 0:
            raise refusal("--seed", f"{quoted(seed)} is not a whole number of at least 0")
        return replace(self, samples=int(samples), seed=int(seed))


def scope_of(study: Study, events: str | Path, warnings: list[str]) -> Scope:
    """`events` is a kind of outage, or the path of a list."""
    if isinstance(events, str) and (kind := events.strip().lower()) in _KINDS:
        if kind == "corridors" and not corridors(study):
            what = "no two branches of this grid join the same buses; list its corridors in a file"
            raise refusal("--events", what)
        return Scope(kind)
    if not isinstance(events, str | Path) or not (Path(events).suffix or exists(Path(events))):
        hint = advice(str(events), [*_KINDS, "a .csv or .xlsx file"])
        raise refusal("--events", f"{quoted(events)} is unknown; {hint}")
    from dtess.sweeps.contingency_lists import read_outages

    return Scope("list", tuple(read_outages(Path(events), study, warnings)))


def _is_whole(value: object) -> bool:
    return hasattr(value, "__index__") and not isinstance(value, bool)
