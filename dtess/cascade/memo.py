"""Equal states have equal futures, so each step is computed only once."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Value = TypeVar("Value")


class Memo:
    def __init__(self) -> None:
        self._known: dict[Hashable, Any] = {}

    def __call__(self, key: Hashable, compute: Callable[..., Value], *arguments: object) -> Value:
        """`compute(*arguments)`, or what it gave the last time that this key came."""
        if key not in self._known:
            self._known[key] = compute(*arguments)
        value: Value = self._known[key]
        return value
