"""The libraries of the extra `dtess[formats]`: imported when needed, silent, and never a crash."""

import importlib
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from dtess.inputs.errors import InputError, refusal
from dtess.inputs.words import printable


@contextmanager
def library(module: str, path: Path, kind: str) -> Iterator[Any]:
    """The module, to read `path` with. Whatever it raises meanwhile becomes a refusal."""
    with _silence():
        try:
            imported = importlib.import_module(module)
        except ImportError as error:
            raise refusal(
                path,
                f"reading {kind} needs {error.name or module}, which comes with the extra "
                'dtess[formats]; in DTESS\'s folder, run: pip install -e ".[formats]"',
            ) from None
        try:
            yield imported
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # A panic in compiled code is no Exception.
            raise refusal(path, f"this is not valid {kind}: {_cause(error)}") from None


def _cause(error: BaseException) -> str:
    text = " ".join(str(error).split()).rpartition("read error: ")[2].rpartition("Exception: ")[2]
    if isinstance(error, KeyError):
        text = f"it lacks {text}"
    text = "" if "NullPointerException" in text else text
    return printable(text[:300]) or "the library gives no cause"


@contextmanager
def _silence() -> Iterator[None]:
    """PyPSA and pypowsybl also set up the root logger, which is the caller's to do."""
    root, guard = logging.getLogger(), logging.NullHandler()
    disabled = root.manager.disable
    root.addHandler(guard)
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(disabled)
        root.removeHandler(guard)
