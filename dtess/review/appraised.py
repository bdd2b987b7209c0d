"""An attempt's result together with what the trainer has said of it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from dtess.outputs.result import plain, public_fields
from dtess.records.appraisals import Appraisal, Wording
from dtess.training import debrief

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class ExerciseResult(debrief.ExerciseResult):
    """It has its base's name, by which the terminal finds a result's view."""

    appraisals: tuple[Appraisal, ...] = ()

    def _rows(self) -> list[dict[str, Any]]:
        said = [
            {"at": it.written_at, "kind": "appraisal", "person": it.person}
            | {key: getattr(it, key) for key in public_fields(Wording)}
            for it in self.appraisals
        ]
        return [*super()._rows(), *plain(said)]

    def _draw(self, figure: "Figure") -> None:
        super()._draw(figure)
        caption(figure, [f"{it.person}: {in_words(it)}" for it in self.appraisals])


def appraised(
    result: debrief.ExerciseResult, appraisals: Sequence[Appraisal]
) -> debrief.ExerciseResult:
    if not appraisals:
        return result
    parts = {field.name: getattr(result, field.name) for field in fields(result)}
    return ExerciseResult(**parts, appraisals=tuple(appraisals))


def in_words(it: Wording) -> str:
    signed = f"signed off by {it.signed_by} on {it.signed_at[:10]}"
    parts = [it.grade and f"grade {it.grade}", signed if it.signed_by else "not signed off"]
    return ", ".join(filter(None, parts)) + (f". {it.remark}" if it.remark else "")


def caption(figure: "Figure", lines: Sequence[str]) -> None:
    """Under the plot, each cut to one line."""
    if lines:
        whole = (" ".join(line.split()) for line in lines)
        text = "\n".join(line if len(line) <= 110 else f"{line[:107]}..." for line in whole)
        figure.supxlabel(text, x=0.01, ha="left", fontsize=8, parse_math=False)
