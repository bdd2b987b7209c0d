"""Where numbered blocks of work are done: in this process, in several, or on a Dask cluster."""

import os
import pickle
import secrets
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Generic, Self, TypeVar

from dtess.inputs.errors import refusal
from dtess.inputs.shell import command_line
from dtess.inputs.words import quoted
from dtess.powerflow.dc import SolverError
from dtess.sweeps.interrupts import heeding_interrupts, ignoring_interrupts
from dtess.sweeps.lifeline import end_with
from dtess.version import __version__

Done = TypeVar("Done")

_MOST_WORKERS = 1024
_MOST_PROCESSES = 60 if sys.platform == "win32" else _MOST_WORKERS
"""Windows cannot wait for more at once."""
_AHEAD_ON_A_CLUSTER = 1000
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

_here = threading.local()
"""In a worker: the work that this thread has unpacked, with all that it has cached since."""


def check_workers(workers: Any) -> int:
    if isinstance(workers, bool) or workers not in range(1, _MOST_WORKERS + 1):
        what = f"{quoted(workers)} is not a whole number from 1 to {_MOST_WORKERS:,}"
        raise refusal("--workers", what)
    return int(workers)


def check_place(workers: Any, cluster: str | None) -> int:
    if (count := check_workers(workers)) != 1 and cluster is not None:
        raise refusal("--workers, --cluster", "give one of them; a cluster has its own workers")
    return count


class Workers(Generic[Done]):
    """Entering it reaches the cluster, so that a bad address is refused before the work starts."""

    def __init__(self, work: Callable[[int], Done], count: int, cluster: str | None) -> None:
        self._work, self._count, self._cluster = work, check_place(count, cluster), cluster
        self._packed = _packed(work) if count > 1 or cluster is not None else b""
        self._open = ExitStack()

    def __enter__(self) -> Self:
        if self._cluster is not None:
            self._client = self._open.enter_context(_connected(self._cluster))
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def do(self, numbers: Iterable[int], alone_s: float) -> Iterator[Done]:
        """The results as they come. No process is started for what is done within `alone_s`."""
        left = list(numbers)
        if self._cluster is not None:
            yield from _gathered(self._on_cluster(), left, _AHEAD_ON_A_CLUSTER)
            return
        until, done = time.monotonic() + alone_s, 0
        while done < len(left) and (self._count == 1 or time.monotonic() < until):
            with heeding_interrupts():
                result = self._work(left[done])
            yield result
            done += 1
        if left := left[done:]:
            count = min(self._count, len(left), _MOST_PROCESSES)
            yield from _gathered(self._in_processes(count), left, 4 * count)

    def _in_processes(self, count: int) -> Callable[[int], Future[Done]]:
        # Unlike the standard pool, loky's needs no `if __name__` guard in the user's script.
        from loky import ProcessPoolExecutor

        # It replaces a worker whose caches have grown, which loses nothing.
        warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while", module="loky")
        # Through a pipe, each process would have to finish starting before the next one could.
        scratch = TemporaryDirectory(prefix="dtess-", ignore_cleanup_errors=True)
        file = Path(self._open.enter_context(scratch)) / "work"
        file.write_bytes(self._packed)
        start = (os.getpid(), file)
        pool = ProcessPoolExecutor(count, initializer=_start, initargs=start, env=_ONE_THREAD)
        self._open.callback(pool.shutdown, kill_workers=True)
        with ignoring_interrupts():
            pool.submit(int)  # starts the processes
        return lambda number: pool.submit(_do, number)

    def _on_cluster(self) -> Callable[[int], Future[Done]]:
        # As a task and not as scattered data, the work outlives every worker that holds it.
        packed = self._client.submit(bytes, self._packed, pure=False)
        pool, token = self._client.get_executor(pure=False), secrets.token_hex()
        return lambda number: pool.submit(_do_on_cluster, __version__, token, packed, number)


def _gathered(
    submit: Callable[[int], Future[Done]], numbers: list[int], ahead: int
) -> Iterator[Done]:
    waiting = iter(numbers)
    running: set[Future[Done]] = set()
    try:
        while running := running | {*map(submit, islice(waiting, ahead - len(running)))}:
            done, running = wait(running, return_when=FIRST_COMPLETED)
            for future in done:
                yield future.result()
    except Exception as error:  # a lost process, a lost scheduler, a worker without DTESS
        cause = str(error).strip().split("\n")[0].rstrip(".") or type(error).__name__
        raise SolverError(f"the workers could not finish: {cause}") from error


def _packed(work: object) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(work))
    except Exception as error:  # pickling runs the user's own code
        what = f"it cannot be sent to other processes ({error}); use one worker"
        raise refusal("operator", what) from None


def _connected(address: str) -> Any:
    """A client of a scheduler that has a worker. Each wait is as long as Dask's for connecting."""
    try:
        import dask.config
        import dask.utils
        from distributed import Client
    except ImportError:
        install = command_line("pip", "install", "dtess[cluster]")
        raise refusal("--cluster", f"this needs Dask: {install}") from None
    remedy = "give the address that 'dask scheduler' prints, such as tcp://HOST:8786"
    if not str(address).strip():
        raise refusal("--cluster", f"the address is empty; {remedy}")
    patience_s = dask.utils.parse_timedelta(dask.config.get("distributed.comm.timeouts.connect"))
    try:
        client = Client(str(address).strip(), timeout=patience_s, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise refusal("--cluster", f"no scheduler answers at {quoted(address)}; {remedy}") from None
    try:
        client.wait_for_workers(1, timeout=patience_s)
    except TimeoutError:
        client.close()
        start = command_line("dask", "worker", str(address).strip())
        what = f"the scheduler has no workers; start some with: {start}"
        raise refusal("--cluster", what) from None
    return client


def _start(parent: int, file: Path) -> None:
    """Ctrl-C is the parent's business, and a worker must not outlive a parent that was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with(parent, file.parent)
    _here.work = pickle.loads(file.read_bytes())


def _do(number: int) -> Any:
    return _here.work(number)


def _do_on_cluster(version: str, token: str, packed: bytes, number: int) -> Any:
    if version != __version__:
        raise RuntimeError(f"a worker has DTESS {__version__}; install {version} there")
    if getattr(_here, "token", None) != token:
        _here.work, _here.token = pickle.loads(packed), token
    return _do(number)
