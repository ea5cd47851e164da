"""Sweeps on real worker processes: local ones, and a Dask cluster on loopback."""

import importlib
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack

import pytest
from gnuradio import spsa

from support import ROOT, gr_spsa, started, wait_until

# A user's tracker in two files, which no worker can import.
HELPER = "import functools\n@functools.cache\ndef aim(seed):\n    return 0.01 * seed\n"
TRACKER = """
import os, time
import users_helper
from gnuradio import spsa

class Mine(spsa.Tracker):
    def __init__(self, array, sample_rate, dwell, seed, fault=None):
        super().__init__(array, sample_rate, dwell, seed)
        self.fault = fault

    def ask(self):
        print("a stray line")
        time.sleep(0.002 * (self.seed % 3))  # so that trials end out of turn
        if self.seed == 2 and self.fault:
            os._exit(3) if self.fault == "exit" else 1 / 0
        return [spsa.Probe(self.array.steering(users_helper.aim(self.seed), 0), self.dwell)]

    def tell(self, probe, power, time):
        self.state = "locked"
"""


@pytest.fixture
def settings(tmp_path):
    """A sweep of a user's classes and log, whose files are gone by the time that it runs."""
    files = {tmp_path / "users_helper.py": HELPER, tmp_path / "users_tracker.py": TRACKER}
    for path, source in files.items():
        path.write_text(source)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(tmp_path)
        importlib.import_module("users_tracker")
        notebook = {"__name__": "__main__"}
        exec(TRACKER, notebook)
    for path in files:
        path.unlink()
    yield {
        "algorithm": ["one-point", "users_tracker:Mine", notebook["Mine"]],
        "motion": {"log": spsa.LoggedMotion([0, 1], 0, [0, 20], [0, 90])},
        "snr_db": [-12, 0],
        "trials": 10,
        "duration_s": 0.01,
    }
    del sys.modules["users_helper"], sys.modules["users_tracker"]


def results(path, **settings):
    spsa.sweep(out=path, **settings)
    return path.read_bytes()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler, and a function that adds a worker which cannot load GNU Radio."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("dask")
    (folder / "no_radio.py").write_text("import sys\nsys.modules['gnuradio.gr'] = sys.modules['pmt'] = None\n")
    workers = []
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=0, **loopback) as local:

        def add_worker():
            flags = [
                "--host=127.0.0.1",
                "--dashboard-address=127.0.0.1:0",
                "--no-dashboard",
                "--no-nanny",
                "--nthreads=1",
            ]
            words = [sys.executable, "-m", "distributed.cli.dask_worker", local.scheduler_address, *flags]
            workers.append(stack.enter_context(started([*words, "--preload=no_radio.py"], cwd=folder)))
            wait_until(lambda: len(local.scheduler.workers) == sum(w.poll() is None for w in workers), "the worker")
            return workers[-1]

        with ExitStack() as stack:
            add_worker()
            yield local, add_worker


def test_the_file_is_the_same_for_any_number_of_workers(settings, tmp_path):
    assert results(tmp_path / "one.csv", jobs=1, **settings) == results(tmp_path / "three.csv", jobs=3, **settings)


def test_dask_gives_the_same_file_though_a_worker_is_killed_midway(settings, cluster, tmp_path):
    local, add_worker = cluster
    victim = add_worker()

    def kill(done, total):
        busy = [worker.pid for worker in list(local.scheduler.workers.values()) if worker.processing]
        if done >= total // 4 and victim.pid in busy:
            victim.kill()

    on_dask = results(tmp_path / "dask.csv", scheduler=local.scheduler_address, on_progress=kill, **settings)
    assert victim.wait(30) == -signal.SIGKILL
    assert on_dask == results(tmp_path / "one.csv", jobs=1, **settings)
    wait_until(lambda: not local.scheduler.tasks, "the scheduler to forget the sweep")


def test_a_users_client_stays_open_and_hears_of_a_trackers_bug(settings, cluster):
    with cluster[0].get_client() as client:
        with pytest.raises(spsa.RunError, match=r"trial 2 .*ZeroDivisionError.*(users_tracker|__main__), line 15"):
            spsa.sweep(scheduler=client, options={"fault": "raise"}, **settings)
        assert client.submit(abs, -3).result() == 3


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("raise", r"trial 2 .*ZeroDivisionError.*(users_tracker|__main__), line 15"),
        ("exit", "a worker ended with exit status 3"),
    ],
)
def test_a_failing_worker_stops_the_sweep_with_the_cause_and_keeps_earlier_trials(settings, tmp_path, fault, said):
    with pytest.raises(spsa.RunError, match=said):
        spsa.sweep(out=tmp_path / "trials.csv", jobs=2, options={"fault": fault}, **settings)
    assert len((tmp_path / "trials.csv").read_text().splitlines()) > 4


def test_a_wrong_address_gets_one_line(tmp_path):
    pytest.importorskip("distributed")
    done = gr_spsa("sweep", "--algorithm", "fixed", "--scheduler", "tpc://127.0.0.1:1", "--out", tmp_path / "out.csv")
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert "scheduler tpc://127.0.0.1:1 cannot be reached" in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_tracker_that_cannot_travel_is_refused(settings):
    lock = threading.Lock()
    with pytest.raises(spsa.InputError, match="cannot be sent to workers"):
        spsa.sweep(algorithm=lambda array, **more: lock and spsa.make_tracker("fixed", array, **more), jobs=2)


def run_example(name, folder, prelude=""):
    code = f"import runpy, sys; {prelude}runpy.run_path({str(ROOT / 'examples' / name)!r}, run_name='__main__')"
    done = subprocess.run([sys.executable, "-c", code, "1"], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_python_example_needs_no_gnu_radio(tmp_path):
    said = run_example("sweep_from_python.py", tmp_path, "sys.modules['gnuradio.gr'] = sys.modules['pmt'] = None; ")
    assert "does best" in said
    assert len((tmp_path / "car.csv").read_text().splitlines()) == 1 + 8
    assert (tmp_path / "car.png").read_bytes().startswith(b"\x89PNG")


def test_the_own_tracker_example_tracks_in_a_sweep_and_in_a_flowgraph(tmp_path):
    pytest.importorskip("gnuradio.gr")
    said = run_example("own_tracker.py", tmp_path)
    assert [line.split()[0] for line in said.splitlines()[3:6]] == ["two-point", "EvenSteps", "adaptive"]
    assert (tmp_path / "own_tracker.png").read_bytes().startswith(b"\x89PNG")
    assert abs(float(said.split("ends at ")[1].split()[0])) < 1.5
