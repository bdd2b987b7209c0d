"""Caches that threads can share without waiting for each other."""

import functools
import threading
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Generic, TypeVar

Value = TypeVar("Value")

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property(functools.cached_property):  # noqa: N801
        """Before Python 3.12 the standard one holds one lock for all instances of a class."""

        def __get__(self, instance: object, owner: type | None = None) -> object:
            if instance is None:
                return self
            return instance.__dict__.setdefault(self.attrname, self.func(instance))


__all__ = ["Latest", "cached_property"]


class Latest(Generic[Value]):
    """The values of the last so many keys."""

    def __init__(self, most: int) -> None:
        self._most, self._lock = most, threading.Lock()
        self._known: dict[Hashable, Value] = {}

    def get(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        try:
            return self._known[key]
        except KeyError:
            pass
        value = compute()
        with self._lock:
            if len(self._known) >= self._most:
                del self._known[next(iter(self._known))]
            return self._known.setdefault(key, value)
