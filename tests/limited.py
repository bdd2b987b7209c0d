"""The program as a process with a full disk, or without the right to write."""

import ctypes
import os
import subprocess
import sys

import pytest

from tests.support import command

_PR_CAPBSET_DROP, _CAP_DAC_OVERRIDE = 24, 1


def on_a_full_disk(room, *arguments):
    """No file can be written beyond `room` bytes."""
    resource = pytest.importorskip("resource")
    return _run(
        command(*arguments), lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    )


def unprivileged(*arguments):
    """The permissions of files hold for it, even if root runs the tests."""
    return _run(command(*arguments), _obey_permissions)


def lock(folder):
    """Make a folder and its files read-only, and make sure that this keeps a process out."""
    if os.name != "posix":
        pytest.skip("this needs POSIX permissions")
    for path in (*folder.iterdir(), folder):
        path.chmod(0o555)
    probe = _run([sys.executable, "-c", f"open('{folder}/probe', 'w')"], _obey_permissions, None)
    if "PermissionError" not in probe.stderr:
        pytest.skip("root cannot give up its rights here")


def _obey_permissions():
    if os.geteuid() == 0 and sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_CAPBSET_DROP, _CAP_DAC_OVERRIDE, 0, 0, 0)


def _run(arguments, prepare, forbidden="Traceback"):
    done = subprocess.run(
        arguments,
        capture_output=True,
        encoding="utf-8",
        preexec_fn=prepare,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert not forbidden or forbidden not in done.stderr, done.stderr
    return done
