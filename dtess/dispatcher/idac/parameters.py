"""The model's constants. docs/idac.md gives the source of each."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool

from dtess.hra.cream import FAILURE_TYPES
from dtess.hra.curves import Spread
from dtess.hra.echra import Behavior, NominalTime, Stress
from dtess.inputs.schema import AnyCase, Number, Probability, Section, Whole

Basis = Literal["mw", "overload", "hurry", "shedding", "haste"]
"""A size in MW; as a multiple of the MW above the ratings; in MW, but only where the ramps need
longer than the window; as a multiple of the shedding that is needed; or of what the one-step
dispatch sheds beyond that."""


class Parameters(Section):
    cognitive_errors: bool = True
    dynamic_factors: bool = True
    k_stress: Stress = 0.0
    """The least stress correction, and with `dynamic_factors` off the only one."""

    recall_time: NominalTime = 180.0
    recall_behavior: Behavior = "skill"
    procedure_time: NominalTime = 300.0
    procedure_behavior: Behavior = "rule"
    optimize_time: NominalTime = 420.0
    optimize_behavior: Behavior = "knowledge"
    time_spread: Spread | None = None
    """If given, times are lognormal around ECHRA's median, with this deviation of their log."""
    correction_share: Annotated[Number, Field(ge=0.01, le=1000)] = 0.5
    works_through_trips: StrictBool | Probability = False
    """Whether a plan that a trip has overtaken is finished, or begun anew; or how likely it is
    that this person is one who finishes it."""
    scan_interval: NominalTime = 900.0

    missed_alarm: Probability = FAILURE_TYPES["O3"][1]
    misdiagnosis: Probability = FAILURE_TYPES["I1"][1]
    inadequate_plan: Probability = FAILURE_TYPES["P2"][1]
    wrong_object: Probability = FAILURE_TYPES["E3"][1]
    missed_order: Probability = FAILURE_TYPES["E5"][1]
    wrong_switching: Probability = FAILURE_TYPES["E3"][1]
    over_shedding: Probability = FAILURE_TYPES["E1"][1]
    over_shedding_size: Annotated[Number, Field(ge=0, le=1e9)] = 2.0
    over_shedding_basis: Annotated[Basis, AnyCase] = "overload"
    orders_per_plan: Annotated[Whole, Field(ge=1)] = 4
    """The most orders in a plan that are each a chance to slip."""

    pressure_time: NominalTime = 300.0
    flood_alarms: Annotated[Number, Field(ge=1)] = 10.0
    stress_per_failure: Probability = 0.4
    tiring_hours: Annotated[Number, Field(ge=1)] = 12.0

    procedure_margin: Annotated[Number, Field(ge=0, le=0.5)] = 0.02
    inadequate_share: Probability = 0.5
