"""Ending a helping process with its parent, even if that one is killed."""

import os
import shutil
import threading
import time
from contextlib import suppress
from pathlib import Path

_LOOK_EVERY_S = 0.5


def end_with(parent: int, scratch: Path) -> None:
    """Exit once that process is gone, and remove the folder that it could not remove.

    The usual ways fail on Windows: `os.getppid` stays the same there, and a thread that waits for
    the end of standard input blocks the import of NumPy.
    """
    import psutil

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_LOOK_EVERY_S)
        with suppress(OSError):
            os.chdir(scratch.parent)  # Windows keeps a folder that is a process's current one.
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
