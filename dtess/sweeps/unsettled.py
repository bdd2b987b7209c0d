"""Outages that the AC solver cannot settle, which no total may hold."""

from collections.abc import Sequence

from dtess.inputs.words import listing
from dtess.powerflow.ac.problem import UnsettledError
from dtess.results.sweep_rows import unsettled_warning


def left_out(names: Sequence[str], among: int) -> list[str]:
    """The warning about them. If they are all there is, no total is left to give."""
    if len(names) == among > 0:
        raise UnsettledError(f"there is no figure, as the AC solver cannot settle {listing(names)}")
    return [unsettled_warning(names)] if names else []
