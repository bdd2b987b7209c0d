"""Digests of everything that goes into a function's machine code. This imports Numba.

They are taken from the objects in memory, which are what gets compiled. So they follow callees and
constants into any file, and a file that changes under a running process cannot mislead them.
"""

import dis
import pickle
import sys
from collections.abc import Iterator
from enum import EnumMeta
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from xxhash import xxh3_64_hexdigest

_LIBRARIES = {"numba", "llvmlite", "numpy", "scipy", *sys.stdlib_module_names}
_NUMBA_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT")


def code_digest(function: object) -> str:
    """Of the function and its options, and of all the functions and constants that it reaches."""
    return _digest(list(_described(function, (), set())))


def variant_digest(signature: Any, processor: object) -> str:
    """Of what else tells two compilations of the same code apart."""
    versions = sys.version, numba.__version__, np.__version__
    settings = [getattr(numba.config, name, None) for name in _NUMBA_SETTINGS]
    return _digest([[*map(_type_described, signature)], processor, versions, settings])


def _digest(parts: object) -> str:
    return xxh3_64_hexdigest(repr(parts).encode("utf-8"))


def _type_described(kind: Any) -> object:
    """The name of a named tuple's type leaves out its fields, whose order the code depends on."""
    home = getattr(getattr(kind, "instance_class", None), "__module__", None)
    fields = list(kind.fields) if isinstance(kind, numba.types.BaseNamedTuple) else None
    if isinstance(kind, numba.types.BaseTuple):
        return str(kind), home, fields, [*map(_type_described, kind)]
    if isinstance(kind, numba.types.ListType):
        return "list", _type_described(kind.item_type)
    if isinstance(kind, numba.types.DictType):
        return "dict", _type_described(kind.keyvalue_type)
    if isinstance(kind, numba.types.Dispatcher):
        return code_digest(kind.dispatcher)
    return str(kind)


def _described(value: Any, attributes: tuple[str, ...], seen: set[object]) -> Iterator[object]:
    """`attributes` are those that the code may take from the value, if that is a module."""
    if isinstance(value, ModuleType):
        yield value.__name__
        if not _is_library(value.__name__) and (value, attributes) not in seen:
            seen.add((value, attributes))
            for name in attributes:
                if name in vars(value):
                    yield from _described(vars(value)[name], attributes, seen)
    elif inner := getattr(value, "py_func", None) or getattr(value, "_defn", None):
        yield sorted(getattr(value, "targetoptions", {}).items())
        yield from _described(inner, (), seen)
    elif isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if not _is_library(value.__module__) and value not in seen:
            seen.add(value)
            yield from _function_described(value, seen)
    elif isinstance(value, type):
        yield value.__module__, value.__qualname__, getattr(value, "_fields", None)
        yield getattr(value, "_field_defaults", None), isinstance(value, EnumMeta) and list(value)
    elif isinstance(value, tuple):
        yield len(value), getattr(value, "_fields", None)
        for item in value:
            yield from _described(item, attributes, seen)
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, bool | int | float | complex | str | bytes | np.generic | None):
        yield type(value).__name__, value
    elif isinstance(value, numba.types.Type | np.dtype):
        yield str(value)
    else:
        yield pickle.dumps(value)


def _function_described(function: FunctionType, seen: set[object]) -> Iterator[object]:
    cells = tuple(cell.cell_contents for cell in function.__closure__ or ())
    yield from _described(
        (function.__defaults__, *(function.__kwdefaults__ or {}).items()), (), seen
    )
    for code in _with_inner(function.__code__):
        yield (
            code.co_code,
            code.co_names,
            code.co_varnames,
            code.co_argcount,
            code.co_exceptiontable,
        )
        constants = tuple(it for it in code.co_consts if not isinstance(it, CodeType))
        names = (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
        used = tuple(function.__globals__.get(name) for name in dict.fromkeys(names))
        yield from _described((constants, used, cells), code.co_names, seen)


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


def _is_library(module: str | None) -> bool:
    """Their versions stand for their code."""
    return (module or "").partition(".")[0] in _LIBRARIES
