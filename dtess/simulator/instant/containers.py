"""Lists and dictionaries in compiled code, which take their types from a first entry.

A list of one entry also goes into compiled code at once, where a tuple has each of its arrays
looked at.
"""

from typing import TypeVar

from numba.typed import Dict, List

from dtess.powerflow.compiled import inner

_Key = TypeVar("_Key")
_Item = TypeVar("_Item")
_Number = TypeVar("_Number", int, float)


@inner
def listed(item: _Item) -> list[_Item]:
    items: list[_Item] = List()
    items.append(item)
    return items


@inner
def mapped(key: _Key, item: _Item) -> dict[_Key, _Item]:
    items: dict[_Key, _Item] = Dict()
    items[key] = item
    return items


@inner
def number_at(items: dict[_Key, _Number], key: _Key) -> _Number:
    """0 if there is none. To Numba, what `get` gives may be None until something is added."""
    return items.get(key, 0) + 0
