"""Writing to the terminal. Text is never read as markup, so users' names stay text."""

import json
import logging
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from pydantic_core import PydanticSerializationError, to_json
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from dtess.inputs.errors import InputError
from dtess.inputs.words import printable
from dtess.outputs.notices import NOTICES

_WIDTH_OF_A_PIPE = 100
_A_WHILE_S = 2.0
_ASCII_HEAD = box.Box(str(box.SIMPLE_HEAD).replace("─", "-"), ascii=True)


def name_encodings() -> None:
    """Files and pipes get UTF-8 and not the system's code page, unless the user has named one."""
    named = os.environ.get("PYTHONIOENCODING", "").partition(":")[0]
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            encoding = stream.encoding if named or stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="replace")


def console(stderr: bool = False) -> Console:
    terminal = (sys.stderr if stderr else sys.stdout).isatty()
    width = None if terminal else _WIDTH_OF_A_PIPE
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


def text(words: str, style: str = "") -> Text:
    return Text(printable(words), style)


def say(words: str = "", style: str = "") -> None:
    console().print(text(words, style), soft_wrap=True)


def complain(level: str, *lines: str) -> None:
    for line in lines:
        label = Text(f"{level}: ", "bold red" if level == "error" else "yellow")
        console(stderr=True).print(Text.assemble(label, text(line)), soft_wrap=True)


class _Notices(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.shown: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (line := record.getMessage()) not in self.shown:
            self.shown.add(line)
            complain("warning", line)


_notices = _Notices()


@contextmanager
def showing_notices() -> Iterator[None]:
    _notices.shown.clear()
    NOTICES.addHandler(_notices)
    try:
        yield
    finally:
        NOTICES.removeHandler(_notices)


def warn(*lines: str) -> None:
    """A result's warnings, less those that were given before the work."""
    complain("warning", *(line for line in lines if line not in _notices.shown))


def print_json(document: object) -> None:
    """In ASCII, with escapes, which no code page on the way can garble."""
    with suppress(PydanticSerializationError):
        # This is several times quicker, but cannot escape, nor refuse infinity and NaN.
        text = to_json(document, indent=2, inf_nan_mode="constants")
        if text.isascii() and b"NaN" not in text and b"Infinity" not in text:
            print(text.decode())
            return
    print(json.dumps(document, indent=2, allow_nan=False))


def print_table(
    headers: Sequence[str],
    rows: Iterable[Sequence[str | Text]],
    left: int = 1,
    footer: Sequence[str] = (),
    prose: bool = False,
) -> None:
    """The first `left` columns hold words, the others numbers. With `prose` the last one wraps.

    A table that is too wide runs over the edge, since a number that is cut short misleads.
    """
    out = console()
    # PowerShell reads what is redirected in the console's code page.
    plain = out.options.ascii_only or (sys.platform == "win32" and not out.is_terminal)
    lines = _ASCII_HEAD if plain else box.SIMPLE_HEAD
    table = Table(box=lines, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, header in enumerate(headers):
        wraps = prose and position == len(headers) - 1
        justify = "left" if position < left or wraps else "right"
        table.add_column(text(header), justify=justify, no_wrap=not wraps)  # type: ignore[arg-type]
    for row in rows:
        table.add_row(*(cell if isinstance(cell, Text) else text(cell) for cell in row))
    if footer:
        table.add_row(*map(text, footer), style="bold")
    if not prose:
        out.width = 10_000
    out.print(table)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """A callback that shows progress on standard error: a bar, or in a log a line per tenth."""
    if not sys.stderr.isatty():
        logged, start_s = 0, time.monotonic()

        def log(done: int, total: int) -> None:
            nonlocal logged
            lengthy = total >= 200 or time.monotonic() - start_s > _A_WHILE_S
            if (tenth := 10 * done // total) > logged and (done == total or lengthy):
                logged = tenth
                print(f"{label}: {done:,} of {total:,}", file=sys.stderr, flush=True)

        yield log
        return
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=None, visible=False)
        yield lambda done, total: bar.update(task, completed=done, total=total, visible=True)


@contextmanager
def resumable_progress(label: str, store: Path | None) -> Iterator[Callable[[int, int], None]]:
    """A `progress_bar` for work that goes to the `store`: if it breaks off, say how to go on."""
    from dtess.powerflow.dc import SolverError

    begun = False

    def note(done: int, total: int) -> None:
        nonlocal begun
        begun = True
        progress(done, total)

    try:
        with progress_bar(label) as progress:
            yield note
    except (KeyboardInterrupt, SolverError, InputError) as error:
        if begun and store is not None:
            kept = "was stored" if isinstance(error, InputError) else "is done"
            complain("note", f"What {kept} is in {store}. The same command with --resume goes on.")
        raise


def print_done(json: bool, words: str, **document: object) -> None:
    if json:
        print_json(document)
    else:
        say(words)
