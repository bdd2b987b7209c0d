"""The command, its records, and that neither workers nor resuming change a result."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import LocalCluster
from pytest import approx

import dtess
from dtess.adequacy import sampling
from tests.adequacy.enumeration import Ring
from tests.cli.calling import call
from tests.support import refused

QUICK = {"precision": 0.05}
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}


def figures(result):
    return result.to_dict() | {"id": None}


def interrupt(grid, after, **keywords):
    def progress(done, total):
        if done >= after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dtess.adequacy(grid, progress=progress, **keywords)


def test_the_function_keeps_its_name_when_the_package_is_imported_first():
    code = "from dtess.adequacy.comparison import compare; import dtess; print(dtess.adequacy)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, encoding="utf-8")
    assert done.stdout.startswith("<function adequacy")


def test_workers_and_a_cluster_give_the_serial_result(monkeypatch):
    grid = Ring().write()
    serial = figures(dtess.adequacy(grid, **QUICK))
    with LocalCluster(n_workers=1, threads_per_worker=2, **LOOPBACK) as cluster:
        assert figures(dtess.adequacy(grid, cluster=cluster.scheduler_address, **QUICK)) == serial
    interrupt(grid, 2250, **QUICK)
    monkeypatch.setattr(sampling, "_ALONE_S", 0)
    assert figures(dtess.adequacy(grid, workers=2, resume=True, **QUICK)) == serial


def test_a_sample_resumes_from_its_trial_runs_and_from_later():
    grid = Ring().write()
    whole = dtess.adequacy(grid, store=None, **QUICK)
    interrupt(grid, 1250, **QUICK)
    assert "no figures yet" in refused(dtess.show, "last")
    interrupt(grid, 2500, resume=True, **QUICK)
    partial = dtess.show("last")
    assert (partial.finished, partial.samples) == (False, 500)
    assert "UNFINISHED" in call("show last").stdout
    assert "seed" in refused(dtess.adequacy, grid, resume=True, seed=1, **QUICK)
    assert "load levels" in refused(dtess.adequacy, grid, resume=True, load_levels=[0.9], **QUICK)
    resumed = dtess.adequacy(grid, resume=True, **QUICK)
    assert figures(resumed) == figures(whole)
    assert [entry.id for entry in dtess.history()] == [resumed.id]


@pytest.mark.parametrize("flags", ["--level generation", "--operator 0.1 --samples 500"])
def test_a_record_is_listed_shown_repeated_exported_and_reported(flags):
    grid = Ring().write()
    first = json.loads(call(f"adequacy {grid} {flags} --json --csv a.csv --plot a.svg").stdout)
    assert first["lole_h_per_year"] == approx(8760 * first["lolp"])
    assert first["id"] in call("history").stdout
    assert dtess.show("last").to_dict() == first
    shown = call("show last --all").stdout
    assert all(line in shown for line in first["assumptions"])
    call("export last --format csv --output b.csv")
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()
    assert "no tree" in call("export last --format graphml --output t.graphml", 2).stderr
    call("report last --output r.html")
    assert "eens_mwh_per_year" in Path("r.html").read_text("utf-8")
    assert json.loads(call("repeat last --json").stdout) | {"id": 0} == first | {"id": 0}


def test_a_sweep_without_risk_points_to_the_overlaps():
    assert "dtess adequacy" in call("sweep rts79 --events units --no-record").stdout


def test_a_sweep_takes_the_bundled_year_by_name():
    line = f"sweep {Ring().write()} --load-profile rts79-year --load-step 0.05 --json"
    levels = json.loads(call(line).stdout)["levels"]
    assert sum(it["load_level"] * it["time_share"] for it in levels) == approx(0.614, abs=0.002)
