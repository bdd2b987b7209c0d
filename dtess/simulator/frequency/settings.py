"""A study's `[rules.frequency_control]`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from dtess.inputs.durations import Duration, OpenDuration
from dtess.inputs.schema import Number, OneOrMany, Section, Share, raise_all

_Hertz = Annotated[Number, Field(ge=25, le=90)]
_RELAYS_AT_60_HZ = (59.3, 59.1, 58.9, 58.7, 58.5)
_TRIPS_AT_60_HZ = {
    "trip_low_hz": 57.0,
    "trip_high_hz": 61.7,
    "slow_low_hz": 58.4,
    "slow_high_hz": 61.6,
}


def _whole(given: object) -> object:
    return int(given) if isinstance(given, str) and given.strip().isdecimal() else given


class FrequencyControl(Section):
    """A threshold that is not given is that for 60 Hz, scaled to `nominal_hz`."""

    nominal_hz: Annotated[Literal[50, 60], BeforeValidator(_whole)] = 60
    inertia_s: Annotated[Number, Field(ge=0.1, le=100)] = 4.0
    """For units that have none of their own."""
    droop: Annotated[Share, Field(ge=0.005, le=1)] = 0.05
    prompt_share: Annotated[Share, Field(ge=0, le=1)] = 0.3
    """Of a turbine's answer to its valve. The rest comes with `reheat_time`."""
    reheat_time: Annotated[Duration, Field(ge=0.1, le=600)] = 8.0
    damping: Annotated[Number, Field(ge=0, le=10)] = 1.0
    relay_hz: Annotated[tuple[_Hertz, ...], OneOrMany, Field(max_length=20)] | None = None
    relay_share: Annotated[Share, Field(gt=0, le=1)] = 0.05
    relay_delay: Annotated[Duration, Field(le=60)] = 0.3
    trip_low_hz: _Hertz | None = None
    trip_high_hz: _Hertz | None = None
    slow_low_hz: _Hertz | None = None
    slow_high_hz: _Hertz | None = None
    slow_time: OpenDuration = 30.0
    short_time: Annotated[Duration, Field(ge=1, le=60)] = 60.0
    """After this, load above an island's capacity is shed for good."""
    agc: bool = True
    agc_interval: Annotated[Duration, Field(ge=1, le=600)] = 4.0
    agc_time: Annotated[Duration, Field(ge=1)] = 60.0
    alarm_hz: Annotated[Number, Field(gt=0, le=5)] = 0.1

    @property
    def relays_hz(self) -> list[float]:
        """The highest first."""
        if self.relay_hz is not None:
            return sorted(self.relay_hz, reverse=True)
        return [hz * self.nominal_hz / 60 for hz in _RELAYS_AT_60_HZ]

    @property
    def trips_hz(self) -> dict[str, float]:
        scale = self.nominal_hz / 60
        return {key: getattr(self, key) or hz * scale for key, hz in _TRIPS_AT_60_HZ.items()}

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        thresholds = [*self.trips_hz.items(), *(("relay_hz", hz) for hz in self.relays_hz)]
        faults = [
            f"{key} is {hz:g}, which is not {side} nominal_hz, {self.nominal_hz}"
            for key, hz in thresholds
            for side, sign in [("above", 1) if "high" in key else ("below", -1)]
            if sign * (hz - self.nominal_hz) <= 0
        ]
        if (lowest_hz := min(self.relays_hz, default=100)) <= self.trips_hz["trip_low_hz"]:
            faults.append(
                f"relay_hz has {lowest_hz:g}, and the units trip before that, at "
                f"{self.trips_hz['trip_low_hz']:g}; is nominal_hz right?"
            )
        if self.relay_share * len(self.relays_hz) > 1 + 1e-9:
            faults.append(f"{len(self.relays_hz)} stages of {self.relay_share:.0%} exceed the load")
        raise_all(faults)
        return self
