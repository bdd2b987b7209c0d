"""The compiled code's cache, with real processes on a tiny package."""

import os
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import numba
import pytest

from dtess.powerflow.code_digest import variant_digest
from tests.limited import _obey_permissions, lock
from tests.support import write

IMPORT = "from dtess.powerflow.compiled import compiled\n"
FUNCTIONS = {
    "calls": "from tiny.callee import inner\n@compiled\ndef calls(x): return inner(x) + 1",
    "callee": "@compiled\ndef inner(x): return 2 * x",
    "reads": "from tiny.constants import A\n@compiled\ndef reads(x): return x + A",
    "dotted": "from tiny import constants\n@compiled\ndef dotted(x): return x + constants.B[1]",
    "takes": "@compiled\ndef takes(pair): return pair.low",
    "apart": "from tiny.constants import C\n@compiled\ndef apart(x): return x * C",
}
CONSTANTS = "import numpy\nA, B, C = {}, numpy.array([0, {}]), 7\n"
PAIR = "import collections\nPair = collections.namedtuple('Pair', '{}')\n"
PROGRAM = """
import importlib, sys
from tiny.pair import Pair
for name in sys.argv[1:]:
    function = getattr(importlib.import_module("tiny." + name), name)
    value = function(Pair(low=1, high=2) if name == "takes" else 10)
    print(name, value, "compiled" if function.stats.cache_misses else "loaded")
"""
ALL = ("calls", "reads", "dotted", "takes", "apart")
CACHE = Path("tiny/__pycache__")


@pytest.fixture(autouse=True)
def tiny_package(in_an_empty_folder):
    for name, code in FUNCTIONS.items():
        write(f"tiny/{name}.py", IMPORT + code)
    write("tiny/constants.py", CONSTANTS.format(100, 200))
    write("tiny/pair.py", PAIR.format("low high"))
    Path("home").mkdir()


def start(*names, prepare=None):
    home = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(Path("home").absolute()))
    own = {"PYTHONDONTWRITEBYTECODE": "1", "NUMBA_CACHE_DIR": ""}
    return subprocess.Popen(
        [sys.executable, "-c", PROGRAM, *names],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        env=os.environ | home | own,
        preexec_fn=prepare,
    )


def finish(process):
    """The lines of its output, and those of its notices."""
    out, notices = process.communicate()
    assert process.returncode == 0, notices
    return out.splitlines(), notices.splitlines()


def run(*names, prepare=None):
    return finish(start(*names, prepare=prepare))


def kept():
    return sorted(path.name.split(".")[1] for path in CACHE.iterdir())


def test_changes_recompile_what_draws_on_them_and_leave_no_old_files():
    _, (notice,) = run(*ALL)
    assert notice.startswith("Compiling")
    write("tiny/callee.py", IMPORT + "@compiled\ndef inner(x): return 3 * x")
    write("tiny/constants.py", CONSTANTS.format(101, 202))
    write("tiny/pair.py", PAIR.format("high low"))
    write("tiny/unrelated.py", "A = 1")
    write(CACHE / "gone.gone.0.0.jit", "of a file that is deleted")
    write(CACHE / "reads.renamed.0.0.jit", "of a function that is deleted")
    write(CACHE / "reads.reads-3.py311.nbi", "of an earlier release")
    os.utime(write(CACHE / "reads.reads.0.0.jit-0", "of a process that was killed"), (0, 0))
    for variant in range(30):
        os.utime(write(next(CACHE.glob("takes.*")).with_suffix(f".{variant}.jit"), ""), (0, 0))
    assert run(*ALL)[0] == [
        "calls 31 compiled",
        "reads 111 compiled",
        "dotted 212 compiled",
        "takes 1 compiled",
        "apart 70 loaded",
    ]
    assert kept() == ["apart", "calls", "dotted", "inner", "reads", *["takes"] * 12]


def test_two_processes_compile_at_once_and_damaged_files_are_replaced():
    values = ["calls 21", "reads 110", "dotted 210", "takes 1", "apart 70"]
    for process in [start(*ALL), start(*ALL)]:
        assert [line.rpartition(" ")[0] for line in finish(process)[0]] == values
    assert kept() == sorted([*ALL, "inner"])
    other = next(CACHE.glob("apart.*")).read_bytes()
    damages = {
        "calls": lambda content: b"",
        "reads": lambda content: content[: len(content) // 2],
        "dotted": lambda content: content[:900] + bytes(200) + content[1100:],
        "takes": lambda content: other,
        "apart": lambda content: content[::-1],
    }
    for name, damaged in damages.items():
        (path,) = CACHE.glob(f"{name}.*")
        path.write_bytes(damaged(path.read_bytes()))
    assert run(*ALL)[0] == [f"{value} compiled" for value in values]
    assert run(*ALL) == ([f"{value} loaded" for value in values], [])


def test_a_full_disk_costs_only_a_notice():
    resource = pytest.importorskip("resource")
    out, notices = run("calls", prepare=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99)))
    assert (out, len(notices), kept()) == (["calls 21 compiled"], 2, [])
    assert "could not be saved" in notices[1]


def test_a_read_only_installation_uses_the_home_folder_and_works_without_that():
    lock(Path("tiny"))
    assert len(run("reads", prepare=_obey_permissions)[1]) == 1
    (saved,) = Path("home").rglob("*.jit")
    lock(saved.parent)
    out, notices = run("reads", "apart", prepare=_obey_permissions)
    assert (out, len(notices)) == (["reads 110 loaded", "apart 70 compiled"], 2)


@pytest.mark.parametrize(
    "holding", [numba.types.ListType, lambda it: numba.types.DictType(numba.int64, it)]
)
def test_the_order_of_fields_counts_also_inside_a_container(holding):
    pairs = (namedtuple("Pair", fields)(1, 2) for fields in ("low high", "high low"))
    assert len({variant_digest([holding(numba.typeof(it))], "") for it in pairs}) == 2
