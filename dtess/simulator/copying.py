"""Copies of frozen values, for the loops in which `dataclasses.replace` would take too long."""

from typing import TypeVar

Value = TypeVar("Value")


def copy_with(value: Value, **changes: object) -> Value:
    """Only for a dataclass that checks nothing and caches nothing."""
    copy = object.__new__(type(value))
    object.__setattr__(copy, "__dict__", value.__dict__ | changes)
    return copy
