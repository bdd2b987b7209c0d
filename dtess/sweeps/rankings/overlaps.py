"""The part of `remedies` that counts overlapping outages, on the samples of `adequacy`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from dtess.adequacy.comparison import Comparison, compare
from dtess.adequacy.entering import Variant
from dtess.adequacy.year import Year
from dtess.dispatcher.protocol import Operator
from dtess.results.remedies import RemediesResult, RemedyResult
from dtess.study.definition import Study
from dtess.study.variants import Progress
from dtess.sweeps.rankings.drills import costliest_first, drill_for
from dtess.sweeps.rankings.trials import Trial
from dtess.sweeps.spreading import Spreading

SAMPLES = 5000
_ORDER = (
    "Rows are sorted by their estimates. Where two differ by less than twice their errors, the "
    "order may be chance."
)


@dataclass(frozen=True)
class Overlaps:
    study: Study
    operator: Operator
    year: Year
    samples: int
    seed: int
    spreading: Spreading
    progress: Progress | None

    def costly_drills(self) -> list[str]:
        """From a sample of their own, so that luck in the choice does not pass for worth."""
        failures = self._compared([], self.seed + 1).failures
        return costliest_first((drill_for(self.study, it.event), mwh) for it, mwh in failures)

    def added_to(self, result: RemediesResult, trials: Sequence[Trial]) -> RemediesResult:
        """Its rows are in the order of the trials, and stay so."""
        found = self._compared([(it.study, it.operator) for it in trials], self.seed)
        now, *tried = found.variants
        return replace(
            result,
            remedies=tuple(
                replace(
                    row,
                    dispatcher_mwh_per_year=it.dispatcher_removed,
                    total_mwh_per_year=it.total_removed,
                )
                for row, it in zip(result.remedies, tried, strict=True)
            ),
            assumptions=(*result.assumptions, *found.assumptions, _ORDER),
            warnings=tuple(dict.fromkeys((*result.warnings, *found.warnings))),
            dispatcher_mwh_per_year=now.dispatcher,
            total_mwh_per_year=now.total,
            hours_per_year=self.year.hours,
            load_levels=len(self.year.levels),
            peak_load_mw=found.peak_load_mw,
        )

    def _compared(self, others: list[Variant], seed: int) -> Comparison:
        return compare(
            self.study,
            [(self.study, self.operator), *others],
            year=self.year,
            samples=self.samples,
            seed=seed,
            workers=self.spreading.workers,
            cluster=self.spreading.cluster,
            progress=self.progress,
        )


def worth_with_overlaps(by: str, row: RemedyResult) -> tuple[float, ...]:
    """The total decides between those that are equal."""
    ranked = getattr(row, f"{by}_mwh_per_year"), row.total_mwh_per_year
    return tuple(it.value for it in ranked if it)
