"""A study's `[rules.restart]`."""

from typing import Annotated

from pydantic import Field

from dtess.inputs.durations import Duration, OpenDuration
from dtess.inputs.schema import Number, Section, Share


class RestartRules(Section):
    cranking_share: Annotated[Share, Field(ge=0, le=1)] = 0.05
    start_time: Duration = 7200.0
    black_start_time: Duration = 900.0
    """Both for units that have none of their own."""
    cold_after: OpenDuration = 1800.0
    cold_factor: Annotated[Number, Field(ge=1, le=10)] = 2.0
    cold_time: Annotated[Duration, Field(ge=60)] = 900.0
    sync_hz: Annotated[Number, Field(gt=0, le=10)] = 0.1
    sync_pu: Annotated[Share, Field(gt=0, le=1)] = 0.05
    sync_deg: Annotated[Number, Field(gt=0, le=180)] = 20.0
    switching_time: Annotated[Duration, Field(ge=10, le=3600)] = 60.0
    """Between the planner's steps."""
