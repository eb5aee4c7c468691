import contextlib
import hashlib
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

SWEEP = "replicates = 30\n[parameters]\npopulation = 3000\nsteps = 15\n[vary]\ngxe = [0, 1]\n"
COMMAND = [sys.executable, "-m", "kinweight.cli", "sweep", "sweep.toml"]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def stored_runs():
    # Not a recursive search, which would trip over temporary folders as they come and go.
    return sum(
        len(list(Path().glob(f"{folder}/finished-runs/*.parquet"))) for folder in ("results/*", "cluster")
    )


def files(folder):
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in Path(folder).iterdir()}


@contextlib.contextmanager
def started(*command, **options):
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, text=True, start_new_session=True, **options
    ) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def _coarse_figures():
    """Figures that are drawn here must equal those of other processes, so they keep their usual size."""


@pytest.fixture
def whole(kinweight):
    Path("sweep.toml").write_text(SWEEP)
    assert kinweight("sweep", "sweep.toml", "--jobs", 1, "--out", "whole").exit_code == 0
    assert {"results.parquet", "summary.csv", "regression.csv", "trajectories.png"} < files("whole").keys()
    return files("whole")


@pytest.mark.end_to_end
def test_ctrl_c_and_kill_9_end_in_the_same_files(whole, kinweight):
    # A shell starts background jobs with Ctrl-C ignored, and the sweep would inherit that from pytest.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    with started(*COMMAND, "--jobs", "2", stderr=subprocess.PIPE) as process:
        wait_for(lambda: stored_runs() >= 3)
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
        assert process.wait() == 130
    kept = stored_runs()
    with started(*COMMAND, "--jobs", "2", stderr=subprocess.DEVNULL) as process:
        wait_for(lambda: stored_runs() >= kept + 3)
        workers = psutil.Process(process.pid).children()
    assert stored_runs() < 60
    result = kinweight("sweep", "sweep.toml", "--jobs", 1)
    assert "Carrying on" in result.stderr
    (folder,) = Path("results").iterdir()
    assert files(folder) == whole
    wait_for(lambda: not any(map(is_alive, workers)))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.end_to_end
def test_dask_with_a_worker_killed_midway(whole):
    dask = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with contextlib.ExitStack() as stack:

        def start(*command):
            return stack.enter_context(started(*command, stderr=subprocess.DEVNULL))

        start(*dask, "scheduler", *local, "--port", "0", "--scheduler-file", "scheduler.json")
        wait_for(lambda: Path("scheduler.json").exists() and Path("scheduler.json").read_text().endswith("}"))
        address = json.loads(Path("scheduler.json").read_text())["address"]
        assert address.startswith("tcp://127.0.0.1:")
        worker = [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny", "--local-directory", "."]
        doomed = start(*worker)
        sweep = start(*COMMAND, "--scheduler", address, "--out", "cluster")
        # Alone so far, this worker is sure to be holding runs when it dies.
        wait_for(lambda: stored_runs() >= 3)
        doomed.send_signal(signal.SIGSTOP)
        start(*worker)
        assert stored_runs() < 60
        doomed.kill()
        assert sweep.wait(120) == 0
    assert files("cluster") == whole


def test_a_failed_run_sets_the_exit_status(kinweight):
    Path("sweep.toml").write_text("[parameters]\nmax_population = 20000\n[vary]\ntotal_fertility = [1, 9]")
    result = kinweight("sweep", "sweep.toml", "--jobs", 1, "--out", "a")
    assert result.exit_code == 1
    assert '{"total_fertility": 9.0}: Stopped' in result.stderr
    assert {"failures.csv", "results.parquet"} < {path.name for path in Path("a").iterdir()}


def test_bad_options(refused):
    Path("sweep.toml").write_text(SWEEP)
    assert "jobs cannot be 0" in refused("sweep", "sweep.toml", "--jobs", 0)
    assert "either jobs or" in refused("sweep", "sweep.toml", "--jobs", 2, "--scheduler", "127.0.0.1:1")
