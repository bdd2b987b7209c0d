"""What the user is told of the outages that the secure dispatch leaves over."""

from dtess.inputs.words import count, plural
from dtess.screening.security.dispatch import SecureDispatch, Trip, Unsecured

_RATINGS = {"continuous": "continuous", "lte": "LTE", "ste": "STE"}
_WITH_THEIR_BRANCH = 5


def remarks(found: SecureDispatch, rating: str) -> list[str]:
    """All of them are named, however many."""
    said = []
    if over := found.unsecured:
        told = [_told(it, k < _WITH_THEIR_BRANCH) for k, it in enumerate(over)]
        said.append(
            f"{len(over):,} of {count(found.outages, 'single outage')} cannot be secured together "
            f"with the rest, short of shedding load. Each leaves its most loaded branch so far "
            f"above the {_RATINGS[rating]} rating: {', '.join(told)}."
        )
    if found.unsolved:
        names = ", ".join(map(_name, found.unsolved))
        said.append(f"The base case is not secured against {names}: the flow then has no solution.")
    return said


def _name(trip: Trip) -> str:
    noun, numbers = trip
    return f"{plural(noun) if numbers[1:] else noun} {'+'.join(map(str, numbers))}"


def _told(it: Unsecured, with_branch: bool) -> str:
    mw = it.flow_mw - it.limit_mw
    amount = f"{mw:,.1f}" if mw >= 1 else f"{mw:.2g}"
    return f"{_name(it.trip)} ({amount} MW{f' on branch {it.branch}' * with_branch})"
