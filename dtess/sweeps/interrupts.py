"""Ctrl-C around work and workers. Only the main thread gets it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


@contextmanager
def ignoring_interrupts() -> Iterator[None]:
    """Processes that start meanwhile inherit this, so Ctrl-C cannot leave a pool half started."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


@contextmanager
def heeding_interrupts() -> Iterator[None]:
    """In compiled code Ctrl-C can come out as another error, and would pass for a failed outage."""
    handler, heard = signal.getsignal(signal.SIGINT), []
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return

    def listen(number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except KeyboardInterrupt as interrupt:
            heard.append(interrupt)
            raise

    signal.signal(signal.SIGINT, listen)
    try:
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is listen:
            signal.signal(signal.SIGINT, handler)
        if heard:
            raise KeyboardInterrupt from None
