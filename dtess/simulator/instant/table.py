"""What compiled steps work with: the grid's constants, and the factor of one topology."""

from typing import NamedTuple

from dtess.grid.model import Flags, Floats
from dtess.powerflow.compiled import compiled, inlined, inner
from dtess.powerflow.effects import Effects, effects_of, in_place_of
from dtess.powerflow.refactoring import Layout, copy_of, opened, refactored
from dtess.simulator.instant.containers import listed
from dtess.simulator.instant.kernels import Plant

Arrays = tuple[Flags, Flags, Floats, Flags, Floats, Floats, Floats]
"""Those of a `Supply`, the flows, and the set points. None is changed once it is made."""


class Setting(NamedTuple):
    """What no step changes."""

    layout: Layout
    plant: Plant
    preference: Floats
    breaker: Flags
    allowed_s: Floats
    """Above each of the ratings."""
    base: Arrays
    nearly_full: Flags
    """The branches that are so in the base case."""
    ratings_mw: Floats
    """A row each for the continuous ratings, LTE and STE."""


Table = list[tuple[Setting, Effects]]
"""Its one entry has the factor of one topology."""


@compiled
def table_for(setting: Setting) -> Table:
    """With the base case's topology."""
    factor, update = refactored(setting.layout, setting.base[0])
    return listed((setting, effects_of(factor, update, True)))


@inner
def another(table: Table) -> Table:
    """One that can be worked on while this one stays as it is."""
    setting, effects = table[0]
    factor, update = copy_of(effects.factor, effects.update)
    return listed((setting, effects_of(factor, update, True)))


@inlined
def lay_out(table: Table, closed: Flags) -> None:
    """Every step but a trip needs a table with its topology."""
    setting, effects = table[0]
    factor, update = opened(setting.layout, effects.factor, effects.update, closed)
    table[0] = setting, in_place_of(effects, factor, update)
