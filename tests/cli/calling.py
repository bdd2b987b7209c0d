"""The program's `main` in this process, which saves starting one for each of many cases."""

import io
import shlex
import signal
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from dtess.cli import main


def call(line, status=0):
    out, err, handler = io.StringIO(), io.StringIO(), signal.getsignal(signal.SIGINT)
    try:
        with (
            patch("sys.argv", ["dtess", *shlex.split(line)]),
            redirect_stdout(out),
            redirect_stderr(err),
            pytest.raises(SystemExit) as ended,
        ):
            main()
    finally:
        signal.signal(signal.SIGINT, handler)
    assert (ended.value.code or 0) == status, err.getvalue()
    return SimpleNamespace(stdout=out.getvalue(), stderr=err.getvalue())
