"""Equal states have equal futures, so each step is computed only once."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Value = TypeVar("Value")
_UNKNOWN = object()


class Memo:
    def __init__(self) -> None:
        self._known: dict[Hashable, Any] = {}

    def __call__(self, key: Hashable, compute: Callable[..., Value], *arguments: object) -> Value:
        """`compute(*arguments)`, or what it gave the last time that this key came."""
        value: Value = self._known.get(key, _UNKNOWN)
        if value is _UNKNOWN:
            value = self._known[key] = compute(*arguments)
        return value
