"""The ways in which functions are compiled. Importing this imports Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from dtess.powerflow.code_cache import CodeCache

Function = TypeVar("Function", bound=Callable[..., Any])
Rows = NDArray[np.uint32]
"""Positions in arrays. Unsigned ones spare compiled loops the test for a negative index."""


def compiled(function: Function) -> Function:
    """Compile on first use, keep the code on disk if there is a place, and release the GIL."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = CodeCache(dispatcher)
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """For one that only compiled code calls. Without a way in from Python it compiles quicker."""
    return cast(Function, register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function))


def inlined(function: Function) -> Function:
    """An `inner` one that is a thin layer over much code, all of which would be optimized anew."""
    return cast(Function, numba.njit(inline="always")(function))


def lean(function: Function) -> Function:
    """An `inner` one that neither makes nor returns an array, and so counts no references."""
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
    return cast(Function, register_jitable(**options)(function))
