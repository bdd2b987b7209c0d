"""Importing pandapower only when it is needed, since that takes seconds."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def quiet_pandapower() -> Iterator[Any]:
    """The pandapower module, with its advice to its own users held back meanwhile."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import pandapower

            yield pandapower
    finally:
        logger.setLevel(level)
