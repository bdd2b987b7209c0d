"""Machine code on disk, in place of Numba's own cache, which watches only a function's own file.

One file holds one compilation behind a checksum, and its name says what was compiled. There is no
index and no lock: a file appears whole or not at all, and one that is not right counts as absent.
"""

import multiprocessing
import pickle
import secrets
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs
from xxhash import xxh3_64_hexdigest, xxh3_128_digest

from dtess.outputs.notices import NOTICES
from dtess.powerflow.code_digest import code_digest, variant_digest

_COMPILING = (
    "Compiling the loops for large grids and AC flows. "
    "This takes a minute or two, and is done once."
)
_NOT_KEPT = (
    "The compiled loops could not be saved ({}), so the next run compiles them again. "
    "Set NUMBA_CACHE_DIR to a folder with room."
)
_CHECKSUM_BYTES = 16
_MOST_VARIANTS = 12
"""Of one function: for other argument types, processors, and versions of Python and Numba."""
_ABANDONED_S = 3600
_told: set[str] = set()


class CodeCache(NullCache):  # type: ignore[misc]
    """Of one function. Numba calls it under its own lock, so with one thread at a time."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher, self._function = dispatcher, dispatcher.py_func
        self._source = Path(self._function.__code__.co_filename).absolute()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        for folder in self._folders():
            # Whatever is wrong with a file, compiling is the remedy.
            with suppress(Exception):
                name = self._name(sig, target_context.codegen())
                content = (folder / name).read_bytes()
                checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if checksum == _checksum(name, payload):
                    return CompileResult._rebuild(target_context, *pickle.loads(payload))
        _tell_once(_COMPILING)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if cres.lifted or cres.library.has_dynamic_globals:
            return None  # It holds addresses of this process.
        try:
            name, payload = self._name(sig, cres.codegen), dumps(cres._reduce())
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            return _tell_once(_NOT_KEPT, str(error))
        reason = ""
        for folder in self._folders():
            try:
                _write(folder / name, _checksum(name, payload) + payload)
            except OSError as error:
                reason = reason or error.strerror or str(error)
            else:
                return self._tidy(folder, name)
        return _tell_once(_NOT_KEPT, reason)

    def _name(self, signature: Any, codegen: Any) -> str:
        """file.function.code.variant.jit"""
        digests = code_digest(self._dispatcher), variant_digest(signature, codegen.magic_tuple())
        function = self._function.__name__.strip("<>")
        return ".".join([self._source.stem, function, *digests, "jit"])

    def _folders(self) -> list[Path]:
        """Where Numba would put it, in order of preference."""
        home = self._source.parent
        own = f"{home.name}-{xxh3_64_hexdigest(bytes(home))}"
        if numba.config.CACHE_DIR:
            return [Path(numba.config.CACHE_DIR, own)]
        return [home / "__pycache__", Path(AppDirs("numba", False).user_cache_dir, own)]

    def _tidy(self, folder: Path, newest: str) -> None:
        """Remove the code of earlier sources, and what interrupted processes have left."""
        stem, function, code, *_ = newest.split(".")
        variants = []
        for path in (
            *folder.glob("*.jit"),
            *folder.glob("*.jit-*"),
            *folder.glob(f"{stem}.*.nb[ic]"),
        ):
            with suppress(OSError, ValueError):
                its_stem, its_function, its_code, *_, kind = path.name.split(".")
                if kind.startswith("jit-"):
                    stale = time.time() - path.stat().st_mtime > _ABANDONED_S
                elif kind == "jit" and (its_stem, its_function) == (stem, function):
                    stale = its_code != code
                    variants += [] if stale else [(path.stat().st_mtime, path)]
                else:
                    stale = kind != "jit" or not self._is_defined(its_stem, its_function)
                if stale:
                    path.unlink()
        for _, path in sorted(variants)[:-_MOST_VARIANTS]:
            with suppress(OSError):
                path.unlink()

    def _is_defined(self, stem: str, function: str) -> bool:
        source = self._source.with_name(f"{stem}.py")
        return source.exists() and f"def {function}(".encode() in source.read_bytes()


def _checksum(name: str, payload: bytes) -> bytes:
    return xxh3_128_digest(name.encode("utf-8") + payload)


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f"{path.name}-{secrets.token_hex(4)}")
    try:
        unfinished.write_bytes(content)
        unfinished.replace(path)
    finally:
        with suppress(OSError):
            unfinished.unlink()


def _tell_once(message: str, *details: str) -> None:
    """Workers keep quiet, or there would be a line from each."""
    if message not in _told and multiprocessing.parent_process() is None:
        _told.add(message)
        NOTICES.warning(message.format(*details))
