"""Conditions that set off an event, such as 'branch 23 open' or 'loss > 100 MW'."""

import re
from functools import lru_cache
from typing import Annotated

from pydantic import AfterValidator, ValidationInfo

from dtess.grid.model import Grid
from dtess.inputs.words import quoted
from dtess.simulator.references import CHECKS
from dtess.simulator.state import State

_FORMS = re.compile(
    r"(branch) (\d+) (open|overloaded)|(unit|link) (\d+) (off)|(bus) (\d+) (dead)"
    r"|(loss) ?> ?(\d+(?:\.\d+)?) ?(mw)"
)


@lru_cache(maxsize=20_000)
def _parts(condition: str) -> tuple[str, str, str]:
    if not (found := _FORMS.fullmatch(" ".join(condition.lower().split()))):
        raise ValueError(
            f'{quoted(condition)} is not a condition; write "branch 23 open", '
            '"branch 23 overloaded", "unit 3 off", "link 1 off", '
            '"bus 5 dead" or "loss > 100 MW"'
        )
    noun, number, quality = filter(None, found.groups())
    return noun, number, quality


def _checked(condition: str, info: ValidationInfo) -> str:
    noun, number, _ = _parts(condition)
    if noun in CHECKS:
        CHECKS[noun](int(number), info)
    return condition


Trigger = Annotated[str, AfterValidator(_checked)]


def holds(condition: str, grid: Grid, state: State) -> bool:
    noun, number, quality = _parts(condition)
    if noun == "loss":
        return state.losses.total > float(number)
    if noun == "bus":
        return bool(state.dead[grid.bus_at[int(number)]])
    if noun == "link":
        return not state.link_on[int(number) - 1]
    if quality == "overloaded":
        return bool(state.above_rating[int(number) - 1])
    return not (state.closed if quality == "open" else state.unit_on)[int(number) - 1]
