"""Checking an uploaded grid in a process of its own, so that no file can stall or crash a desk."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from dtess.inputs.errors import refusal

_CHECK_S = 120
_PROGRAM = """
import sys
from pathlib import Path
from dtess.sweeps.lifeline import end_with

end_with(int(sys.argv.pop(1)), Path.cwd())
from dtess.cli import main

main()
"""


def check_apart(grid: Path) -> dict[str, Any]:
    """`grid` lies in a scratch folder, which is removed if this process is killed meanwhile."""
    python = [sys.executable, "-P", "-c", _PROGRAM, str(os.getpid())]
    try:
        done = subprocess.run(
            [*python, "check", f"./{grid.name}", "--json"],
            cwd=grid.parent,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_CHECK_S,
        )
    except subprocess.TimeoutExpired:
        raise refusal(grid.name, f"reading it takes more than {_CHECK_S} s") from None
    if done.returncode:
        faults = done.stderr.replace("error: ", "").strip()
        raise refusal("the upload", faults if done.returncode == 2 else "it cannot be read")
    checked = dict(json.loads(done.stdout))
    if checked["kind"] != "study":
        raise refusal("the upload", f"this is no grid, but {checked['description'].split(';')[0]}")
    return checked
