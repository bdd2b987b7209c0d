"""The part of a state that only a study with frequency has."""

from dataclasses import dataclass

from dtess.grid.model import Flags, Floats, Ints
from dtess.simulator.parts import Part, arrays_of


@dataclass(frozen=True, eq=False)
class Swing(Part):
    """What belongs to an island is kept at each of its units, so that it survives a split."""

    turning: Flags
    """The units that were running when this was last brought up to date."""
    deviation: Floats
    """Of the frequency, in per unit."""
    agc: Flags
    stages: Ints
    """How many stages of the shedding relays have acted."""
    beyond_s: Floats
    """For each unit in turn, how long each relay's threshold has been passed."""
    reference_mw: Floats
    """What each unit would give at the nominal frequency. AGC takes it to the unit's output."""
    steam_mw: Floats
    """The valve's opening, as far as it has come through the reheater."""
    aim_mw: Floats
    """Where an order is taking a reference while AGC is off; infinite otherwise."""
    withheld_mw: Floats
    """At each bus, load above the capacity. It counts as shed, but weighs on the frequency."""
    ordered_off_mw: Floats
    """At each bus, the load that was shed on orders."""
    since_s: Floats
    """This and the rest are single values. The time since the last disturbance."""
    short_s: Floats
    """For how long load has been withheld, with no relay acting."""
    lowest: Floats
    """The lowest deviation so far."""


SWING_ARRAYS = arrays_of(Swing)
