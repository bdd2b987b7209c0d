"""A screening's outcomes, counted and ranked as they come."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from dtess.grid.model import Flags, Floats, Grid, Ints, numbers
from dtess.results.screen import ScreenResult
from dtess.results.screen_rows import ScreenedEvent
from dtess.results.sweep_rows import MOST_LISTED, FailedEvent, unsettled_warning
from dtess.screening.ac_outcomes import AC_OUTCOME, in_voltage_trouble, severity
from dtess.screening.outcomes import OUTCOME, Outcomes
from dtess.simulator.state import TOLERANCE_MW
from dtess.study.definition import Study
from dtess.study.outages import Outage, Pairs
from dtess.study.variants import Progress


class Findings:
    """Counts every outcome and keeps the worst, in whatever order they come."""

    def __init__(self, grid: Grid, todo: Sequence[Outage]) -> None:
        self._todo, self._done = todo, 0
        self._errors: dict[int, str] = {}
        self._worst = [np.zeros(0, OUTCOME)]
        self._unranked, self._lowest = 0, -np.inf
        self._harmful = self._overloading = self._islanding = 0
        singles = todo.singles if isinstance(todo, Pairs) else todo
        self._singles, self._branches = singles, len(grid.branches)
        self._overloads, self._splits = np.zeros((2, len(singles)), bool)

    def add(self, found: Outcomes, errors: dict[int, str], progress: Progress | None) -> None:
        overloads, splits = found["overloaded"] > 0, found["splits"]
        harmful = self._is_harmful(found)
        self._harmful += int(harmful.sum())
        self._overloading += int(overloads.sum())
        self._islanding += int(splits.sum())
        for members in self._members(found["position"]):
            self._overloads[members[overloads]] = self._splits[members[splits]] = True
        self._worst.append(found[harmful & (self._severity(found) >= self._lowest)])
        self._unranked += len(self._worst[-1])
        if self._unranked > 2 * MOST_LISTED:
            self.rank()
        self._errors |= errors
        self._done += len(found) + len(errors)
        if progress:
            progress(self._done, len(self._todo))

    def rank(self) -> None:
        """Rounded, so that equal outages keep their order whatever the last digits say."""
        found = np.concatenate(self._worst)
        order = np.lexsort((found["position"], -self._severity(found).round(7)))
        found = found[order[:MOST_LISTED]]
        self._worst, self._unranked = [found], 0
        if len(found) == MOST_LISTED:
            self._lowest = self._severity(found)[-1] - 2e-7

    def result(self, study: Study, seconds: float, warnings: Sequence[str]) -> ScreenResult:
        todo = self._todo
        events = tuple(
            ScreenedEvent(
                event=outage.name,
                where=outage.where,
                overloaded_count=overloaded,
                max_loading_percent=100 * loading,
                most_loaded_branch=worst + 1 if loading else None,
                islanding=bool(splits),
                loss_mw=lost_mw,
            )
            for position, loading, worst, overloaded, splits, lost_mw, *_ in self._worst[0].tolist()
            for outage in [todo[position]]
        )
        return ScreenResult(
            study=study.name,
            screened=len(todo) - len(self._errors),
            overloading=self._branches_of(self._overloads),
            islanding=self._branches_of(self._splits),
            overloading_count=self._overloading,
            islanding_count=self._islanding,
            events=events,
            unlisted=self._harmful - len(events),
            failed=tuple(
                FailedEvent(todo[at].name, why) for at, why in sorted(self._errors.items())
            ),
            seconds=seconds,
            warnings=tuple(warnings),
            standing=numbers(study.base.above_rating),
        )

    def _is_harmful(self, found: Outcomes) -> Flags:
        lossy = found["splits"] | (found["lost_mw"] > TOLERANCE_MW)
        return np.asarray(lossy | (found["overloaded"] > 0))

    def _severity(self, found: Outcomes) -> Floats:
        return np.asarray(found["loading"])

    def _members(self, positions: Ints) -> tuple[Ints, ...]:
        return self._todo.members(positions) if isinstance(self._todo, Pairs) else (positions,)

    def _branches_of(self, chosen: Flags) -> tuple[int, ...]:
        found = np.zeros(self._branches, bool)
        found[[k - 1 for outage in compress(self._singles, chosen) for k in outage.branches]] = True
        return numbers(found)


class AcFindings(Findings):
    def __init__(self, grid: Grid, todo: Sequence[Outage]) -> None:
        super().__init__(grid, todo)
        self._worst, self._buses = [np.zeros(0, AC_OUTCOME)], grid.buses.bus
        self._unsettled: set[str] = set()
        self._counts = dict.fromkeys(("low_buses", "high_buses", "collapses"), 0)

    def add(self, found: Outcomes, errors: dict[int, str], progress: Progress | None) -> None:
        self._unsettled |= {self._todo[at].name for at in found["position"][found["unsettled"]]}
        for name in self._counts:
            self._counts[name] += int(np.count_nonzero(found[name]))
        super().add(found[~found["unsettled"]], errors, progress)

    def result(self, study: Study, seconds: float, warnings: Sequence[str]) -> ScreenResult:
        result = super().result(study, seconds, warnings)
        failed = [replace(it, unsettled=it.event in self._unsettled) for it in result.failed]
        unsettled = [it.event for it in failed if it.unsettled]
        rows = zip(result.events, self._worst[0], strict=True)
        return replace(
            result,
            events=tuple(self._with_voltages(event, row) for event, row in rows),
            failed=tuple(failed),
            warnings=(*warnings, *([unsettled_warning(unsettled)] if unsettled else ())),
            flow="ac",
            low_voltage_count=self._counts["low_buses"],
            high_voltage_count=self._counts["high_buses"],
            collapse_count=self._counts["collapses"],
        )

    def _is_harmful(self, found: Outcomes) -> Flags:
        return super()._is_harmful(found) | in_voltage_trouble(found)

    def _severity(self, found: Outcomes) -> Floats:
        return severity(found)

    def _with_voltages(self, event: ScreenedEvent, row: Any) -> ScreenedEvent:
        event = replace(
            event,
            low_bus_count=int(row["low_buses"]),
            high_bus_count=int(row["high_buses"]),
            collapse=bool(row["collapses"]),
            collapse_mw=float(row["collapsed_mw"]),
        )
        if row["lowest_bus"] < 0:
            return event
        return replace(
            event,
            lowest_pu=float(row["lowest_pu"]),
            lowest_bus=int(self._buses[row["lowest_bus"]]),
            highest_pu=float(row["highest_pu"]),
            highest_bus=int(self._buses[row["highest_bus"]]),
        )
