"""Sweeps on real processes, which are killed and interrupted. Dask listens on loopback only."""

import contextlib
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from made_up import ramp, road, scenario

import lnctm_geo as lg

psutil = pytest.importorskip("psutil")
DESIGN = {"demand_cv": 0.1, "origin_cv": 0.1, "incidents": 1, "draws": 60}
# The scheduler's HTTP server is bound even with no dashboard, so it is pinned to loopback too.
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}
SCRIPT = f"""
import lnctm_geo as lg
print("started")
lg.sweep("s.toml", **{DESIGN}, folder="out", workers=2).runs.to_pickle("runs.pkl")
"""


@pytest.fixture(scope="module")
def freeway():
    links = [*road([3] * 8, managed_lanes=1), ramp("on", "r", 6)]
    return scenario(links, [("m0", "00:00", 4000), ("on", "00:00", 700)], time_step="5 s")


@pytest.fixture(scope="module")
def saved(freeway, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    lg.save_scenario(freeway, folder / "s.toml")
    return folder


@pytest.fixture(scope="module")
def expected(saved):
    return lg.sweep(saved / "s.toml", **DESIGN, workers=1).runs


@pytest.fixture
def folder(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "job")


def finished(folder):
    journal = folder / "sweep-runs.jsonl"
    return journal.read_text().count("\n") if journal.exists() else 0


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


@contextlib.contextmanager
def python(*words, cwd):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, *words], cwd=cwd, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_plain_script_survives_a_killed_worker(folder, expected):
    (folder / "script.py").write_text(SCRIPT)
    with python("script.py", cwd=folder) as script:
        wait_for(lambda: finished(folder / "out") >= 3)
        workers = psutil.Process(script.pid).children()
        assert len(workers) == 2
        workers[0].kill()
        assert script.communicate(timeout=180) == ("started\n", "")
    pd.testing.assert_frame_equal(pd.read_pickle(folder / "runs.pkl"), expected, check_exact=True)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_the_workers_and_the_sweep_resumes(folder, expected):
    options = [f"--{key.replace('_', '-')}={value}" for key, value in DESIGN.items()]
    # A test run in the background inherits a disposition that ignores Ctrl-C.
    main = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    main += "from lnctm_geo._cli import main; main()"
    with python(
        "-c", main, "sweep", "s.toml", *options, "--workers=2", "-o", "out", cwd=folder
    ) as job:
        wait_for(lambda: finished(folder / "out") >= 3)
        workers = psutil.Process(job.pid).children()
        job.send_signal(signal.SIGINT)
        _, errors = job.communicate(timeout=60)
    assert job.returncode == 130
    assert "the same command goes on" in errors
    assert "Traceback" not in errors
    assert not any(worker.is_running() for worker in workers)
    kept = finished(folder / "out")
    assert 3 <= kept < 60
    resumed = lg.sweep(folder / "s.toml", **DESIGN, folder=folder / "out", workers=1)
    assert f"{kept} runs were taken from the folder." in resumed.notes
    pd.testing.assert_frame_equal(resumed.runs, expected, check_exact=True)


def test_threads_stand_in_where_the_kernel_cannot_be_cached(saved, expected, monkeypatch):
    monkeypatch.setattr("lnctm_geo._studies.local._kernel_is_cached", lambda: False)
    monkeypatch.delattr(subprocess, "Popen")
    runs = lg.sweep(saved / "s.toml", **DESIGN, workers=3).runs
    pd.testing.assert_frame_equal(runs, expected, check_exact=True)


@pytest.fixture
def cluster(tmp_path):
    """A scheduler, and two worker processes that each start in an empty folder."""
    distributed = pytest.importorskip("distributed")
    with contextlib.ExitStack() as stack:
        own = distributed.LocalCluster(n_workers=0, **LOOPBACK)
        address, workers = stack.enter_context(own).scheduler_address, []
        options = ["--host=127.0.0.1", "--nthreads=1", "--no-nanny", "--no-dashboard"]
        options += ["--dashboard-address=127.0.0.1:0", "--local-directory=."]
        for name in "ab":
            (tmp_path / name).mkdir()
            words = ["-m", "distributed.cli.dask_worker", address, *options]
            workers.append(stack.enter_context(python(*words, cwd=tmp_path / name)))
        wait_for(lambda: len(own.scheduler.workers) == 2)
        yield address, workers


def test_a_cluster_needs_no_files_and_survives_a_killed_worker(cluster, folder, tmp_path, expected):
    address, workers = cluster
    loaded = lg.load_scenario(folder / "s.toml")
    shutil.rmtree(folder)
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(lg.sweep, loaded, **DESIGN, cluster=address, folder=tmp_path / "out")
        wait_for(lambda: job.done() or finished(tmp_path / "out") >= 3)
        workers[0].kill()
        assert finished(tmp_path / "out") < 60
        pd.testing.assert_frame_equal(job.result(180).runs, expected, check_exact=True)


def test_an_address_with_no_scheduler_is_refused(freeway, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("lnctm_geo._studies.cluster._CONNECT_S", 0.3)
    with socket.socket() as idle:
        idle.bind(("127.0.0.1", 0))
        with pytest.raises(lg.InputError, match="cannot reach"):
            lg.sweep(freeway, demand_cv=0.1, cluster=f"tcp://127.0.0.1:{idle.getsockname()[1]}")


def test_a_lost_scheduler_stops_the_sweep_and_keeps_its_runs(freeway, tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp"}
    with ThreadPoolExecutor(1) as pool:
        with distributed.LocalCluster(**options, **LOOPBACK) as own:
            design = {"demand_cv": 0.1, "draws": 400, "folder": tmp_path}
            job = pool.submit(lg.sweep, freeway, **design, cluster=own.scheduler_address)
            wait_for(lambda: job.done() or finished(tmp_path) >= 3)
        with pytest.raises(lg.LnctmError, match="scheduler was lost"):
            job.result(120)
    assert 3 <= finished(tmp_path) < 400
