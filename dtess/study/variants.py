"""The expected loss of the same events for many variants of an operator."""

from collections.abc import Callable
from dataclasses import replace

from dtess.cascade.figures import expected_loss_mw
from dtess.dispatcher.profiles import Profile
from dtess.results.interval import Interval, interval
from dtess.study.definition import Study

Progress = Callable[[int, int], None]
"""Called with the number of things done and the number of all."""


def script_interval_mw(study: Study, profile: Profile) -> Interval | None:
    """Of the loss in the study's own script, if the profile has ranges."""
    if not profile.ranges:
        return None
    shared = study.cascade(profile.operator)
    cascades = (replace(shared, operator=variant) for variant in profile.variants())
    return interval([*map(expected_loss_mw, cascades)])
