"""The `[conditions]` and `[rules]` of a study."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dtess.inputs.durations import Duration, OpenDuration
from dtess.inputs.schema import (
    AnyCase,
    Number,
    Probability,
    Section,
    Whole,
    lookup,
    plain_name,
    raise_all,
)
from dtess.simulator.ac.settings import Fittings, PerUnit, VoltageRules
from dtess.simulator.frequency.settings import FrequencyControl
from dtess.simulator.references import (
    BranchNumber,
    BranchNumbers,
    BusNumbers,
    ShuntNumbers,
    UnitNumber,
    UnitNumbers,
)
from dtess.simulator.restart.settings import RestartRules

Dispatch = Literal["one-step", "staged"]
Factor = Annotated[Number, Field(gt=0, le=1000)]
Ratio = Annotated[Number, Field(ge=1, le=1000)]
Megawatts = Annotated[Number, Field(ge=0, le=1e9)]


class Conditions(Fittings):
    """How the base case differs from the grid as it was read."""

    rating_scale: Factor = 1.0
    ratings_mw: dict[BranchNumber, Megawatts] = Field(default_factory=dict)
    unscaled_branches: BranchNumbers = ()
    """Those that `rating_scale` leaves alone."""
    lte_ratio: Ratio = 1.2
    ste_ratio: Ratio = 1.25
    derive_ratings: Ratio | None = None
    load_scale: Factor = 1.0
    units_out: UnitNumbers = ()
    units_off: UnitNumbers = ()
    """Unlike `units_out`, they can be started."""
    black_start_units: UnitNumbers = ()
    """Beside those that the grid marks."""
    critical_buses: BusNumbers = ()
    branches_out: BranchNumbers = ()
    voltages_pu: dict[UnitNumber, PerUnit] = Field(default_factory=dict)
    """Set points, each for its unit's whole bus."""
    shunts_in: ShuntNumbers = ()
    shunts_out: ShuntNumbers = ()
    dispatch: Annotated[Literal["case", "secure", "n-1"], AnyCase] = "case"
    secure_rating: Annotated[Literal["continuous", "lte", "ste"], AnyCase] = "lte"
    """What the flows must stay within after an outage, with the dispatch 'n-1'."""
    secure_against: Annotated[Literal["all", "branches"], AnyCase] = "all"


class Allowable(Section):
    """Seconds that a branch may stay in each overload band (Bao et al. 2016, Table 9)."""

    long: OpenDuration = 86_400.0
    short: OpenDuration = 900.0
    critical: OpenDuration = 0.0


class Rules(Section):
    flow: Annotated[Literal["dc", "ac"], AnyCase] = "dc"
    voltage: VoltageRules = Field(default_factory=VoltageRules)
    frequency: bool = False
    frequency_control: FrequencyControl = Field(default_factory=FrequencyControl)
    restoration: bool = False
    restart: RestartRules = Field(default_factory=RestartRules)
    islands: Annotated[Literal["self-supply", "main-only"], AnyCase] = "self-supply"
    balancing: Annotated[Literal["governor", "slack"], AnyCase] = "governor"
    ramp_limits: bool = True
    emergency_dispatch: Annotated[Dispatch, AnyCase] | None = None
    """Without it, each operator has its own, and people are judged against the staged one."""
    allowable: Allowable = Field(default_factory=Allowable)
    reclose_after: Duration = 300.0
    restoration_time: OpenDuration = math.inf
    planned_restoration: bool = False
    """As `restoration_time = "planned"` sets it."""
    collapse_after_stages: Annotated[Whole, Field(ge=1)] | None = None
    min_probability: Probability = 1e-9
    horizon: OpenDuration = math.inf
    max_nodes: Annotated[Whole, Field(ge=1, le=1_000_000)] = 20_000
    stop_on_split: bool = False

    @model_validator(mode="before")
    @classmethod
    def _planned(cls, table: object) -> object:
        if not isinstance(table, Mapping):
            return table
        if str(lookup(table, "restoration_time")).strip().lower() != "planned":
            return table
        others = {key: it for key, it in table.items() if plain_name(key) != "restoration_time"}
        return others | {"planned_restoration": True}

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        on = [key for key in ("frequency", "restoration") if getattr(self, key)]
        faults = [f'{key} needs balancing = "governor"' for key in on if self.balancing == "slack"]
        if self.restoration and self.islands == "main-only":
            faults.append('restoration needs islands = "self-supply"')
        if self.planned_restoration and not self.restoration:
            faults.append('restoration_time = "planned" needs restoration = true')
        raise_all(faults)
        return self
