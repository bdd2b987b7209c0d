"""Workers, a cluster, and sweeps that are interrupted."""

import os
import signal
import socket
import sqlite3
import subprocess
import threading
import time
from contextlib import closing, suppress
from pathlib import Path

import dask
import psutil
import pytest
from distributed import LocalCluster

import dtess
from dtess.sweeps.job import SweepJob
from tests.classroom import SERIES_S, Deck, Trainee
from tests.support import MATPOWER, cli, command, refused, twin_lines

STUDY = "rts79-stressed"
LARGE = MATPOWER / "case2383wp.m"
SAMPLE = {"events": "pairs", "samples": 400}
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}


def figures(result):
    return result.to_dict() | {"id": None}


def stop_at(count):
    def progress(done, total):
        if done >= count:
            raise KeyboardInterrupt

    return progress


def interrupted(*inputs, after=10, **options):
    with pytest.raises(KeyboardInterrupt):
        dtess.sweep(*inputs, progress=stop_at(after), **options)
    return dtess.show("last")


def stored_blocks():
    with (
        suppress(sqlite3.Error),
        closing(sqlite3.connect("file:dtess.db?mode=ro", uri=True)) as connection,
    ):
        return connection.execute("SELECT count(*) FROM blocks").fetchone()[0]
    return 0


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture(scope="module")
def serial():
    return dtess.sweep(LARGE, store=None, **SAMPLE)


def test_an_unfinished_sweep_says_so_everywhere():
    result = interrupted(STUDY)
    assert (result.finished, len(result.events), result.remaining) == (False, 10, 28)
    assert result.total_expected_loss_upper_mw == pytest.approx(
        result.total_expected_loss_mw + 28 * 2850
    )
    assert [(entry.finished, entry.expected_loss_mw) for entry in dtess.history()] == [(False, {})]
    assert "unfinished" in cli("history").stdout
    shown = cli("show", "last", "--plot", "part.svg")
    assert "UNFINISHED: 28 of 38" in shown.stdout
    assert "--resume" in shown.stderr
    assert "Unfinished" in Path("part.svg").read_text("utf-8")


def test_resuming_computes_only_what_is_left(monkeypatch):
    operators = ["operator-a", 0.2]
    whole = dtess.sweep(STUDY, operators, store=None)
    first = interrupted(STUDY, operators)
    computed, compute = [], SweepJob.__call__
    monkeypatch.setattr(SweepJob, "__call__", lambda job, k: computed.append(k) or compute(job, k))
    resumed = dtess.sweep(STUDY, operators, resume=True)
    assert (computed, resumed.id) == (list(range(10, 38)), first.id)
    assert figures(resumed) == figures(whole) == figures(dtess.show(first.id))
    assert resumed.tree("branch 7").nodes == whole.tree("branch 7").nodes
    assert stored_blocks() == 0
    assert "no unfinished sweep" in refused(dtess.sweep, STUDY, operators, resume=True)


@pytest.mark.parametrize(
    ("load", "options", "message"),
    [
        (121, {}, "the grid's buses"),
        (120, {"settings": {"rules.balancing": "slack"}}, 'rules.balancing (it was "governor")'),
        (120, {"operator": "operator-a"}, "they were operator-b"),
        (120, {"events": "all"}, 'events (it was "branches")'),
        (120, {"load_levels": [0.9]}, "levels"),
    ],
)
def test_changed_inputs_are_not_resumed(load, options, message):
    before = interrupted(twin_lines(), after=1)
    assert message in refused(dtess.sweep, twin_lines(load), resume=True, **options)
    assert dtess.show("last") == before


def test_a_sweep_killed_with_its_workers_running_resumes_to_the_same_result(serial):
    arguments = command("sweep", LARGE, "--events", "pairs", "--samples", 400, "--workers", 2)
    with subprocess.Popen(arguments, stderr=subprocess.DEVNULL) as process:
        wait_until(stored_blocks)
        children = psutil.Process(process.pid).children()
        process.kill()
    assert len(children) >= 2
    assert 0 < dtess.show("last").remaining < 400
    assert figures(dtess.sweep(LARGE, resume=True, workers=2, **SAMPLE)) == figures(serial)
    wait_until(lambda: not any(map(is_alive, children)))


def test_ctrl_c_while_the_workers_start_ends_them_all():
    arguments = command("sweep", LARGE, "--workers", 2)
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, start_new_session=True) as process:
        try:
            wait_until(lambda: len(psutil.Process(process.pid).children()) >= 4)
            time.sleep(0.3)
            os.killpg(process.pid, signal.SIGINT)
            assert b"Traceback" not in process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130


def listening_at():
    processes = [psutil.Process(), *psutil.Process().children()]
    sockets = [
        each for process in filter(is_alive, processes) for each in process.net_connections()
    ]
    return {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN}


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.slow
def test_a_cluster_gives_the_serial_result_though_a_worker_is_killed(serial):
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster:
        victims = [cluster.workers[0].pid]
        assert listening_at() == {"127.0.0.1"}

        def kill_midway(done, total):
            if done > 20 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        address = cluster.scheduler_address
        result = dtess.sweep(LARGE, cluster=address, progress=kill_midway, **SAMPLE)
    assert not victims
    assert figures(result) == figures(serial) == figures(dtess.show(result.id))


@pytest.mark.slow
def test_rankings_are_the_same_on_workers_and_on_a_cluster(monkeypatch):
    for desk in dtess.series(STUDY, "Trainee", length=3, seed=0):
        Trainee("Trainee", 200).play(desk, SERIES_S, Deck(0))
    monkeypatch.setattr("dtess.sweeps.bench._SMALL_ALONE_S", 0.0)
    grid = twin_lines(140)

    def assessed(**place):
        return dtess.assess("Trainee", grid, **place).to_dict()

    def rankings(**place):
        found = dtess.whatif(grid, **place), dtess.remedies("rts79-remedies", **place)
        return [assessed(**place), *(result.to_dict() for result in found)]

    here = rankings()
    assert here[0]["expected_loss_mw"] > 80
    assert assessed(workers=2) == here[0]
    with LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster:
        assert rankings(cluster=cluster.scheduler_address) == here


def test_a_cluster_that_cannot_work_is_refused_before_anything_is_written():
    impatient = dask.config.set({"distributed.comm.timeouts.connect": "1s"})
    with LocalCluster(n_workers=0, **LOOPBACK) as cluster, socket.socket() as silent, impatient:
        assert "has no workers" in refused(dtess.sweep, STUDY, cluster=cluster.scheduler_address)
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        assert "no scheduler answers" in refused(dtess.sweep, STUDY, cluster=address)
    assert not Path("dtess.db").exists()


def test_a_worker_process_that_dies_leaves_the_sweep_unfinished(always_tuned):
    class Fatal:
        def respond(self, decision):
            os._exit(1)

    with pytest.raises(dtess.SolverError, match="workers could not finish"):
        dtess.sweep(twin_lines(), Fatal(), solver="plain", workers=2)
    assert not dtess.show("last").finished


def test_an_operator_that_cannot_be_sent_is_refused():
    class Locked:
        lock = threading.Lock()

        def respond(self, decision):
            return [dtess.Response(1.0, "waits")]

    assert "use one worker" in refused(dtess.sweep, STUDY, Locked(), workers=2)


def test_a_small_sweep_starts_no_workers(monkeypatch):
    monkeypatch.setattr("loky.ProcessPoolExecutor", None)
    assert len(dtess.sweep(twin_lines(), workers=8).events) == 2


def test_ctrl_c_that_comes_out_as_another_error_is_no_failed_outage():
    class Compiled:
        def respond(self, decision):
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise SystemError from None

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        dtess.sweep(twin_lines(), Compiled())
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert dtess.show("last").remaining == 2
