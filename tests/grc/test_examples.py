import json
import re
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from companion import build, compile_to, load
from gnuradio import blocks
from PyQt5 import QtWidgets
from scipy.io import wavfile
from screen import application, draw_until

from support import ROOT, finished

EXAMPLES = ROOT / "examples"
EVERY = sorted(path.relative_to(EXAMPLES).as_posix() for path in EXAMPLES.rglob("*.grc"))
SIMULATED = [name for name in EVERY if not name.startswith("hardware/")]
_SHOWN = []  # never collected: that could destroy their widgets in the middle of a later test's events
# Runs a flowgraph's own main(). One with a window is stopped as GRC stops it, once its live views have drawn.
LAUNCHER = """
import logging, os, runpy, signal, sys
from gnuradio import spsa

logging.basicConfig()
program = runpy.run_path(sys.argv.pop(1))

class Watched(program["main"].__defaults__[0]):
    def show(self):
        from PyQt5 import QtCore

        super().show()
        self.watch = QtCore.QTimer(timeout=self.stop_if_drawn)
        self.watch.start(50)

    def stop_if_drawn(self):
        if all(view.widget.redraws >= 3 for view in vars(self).values() if isinstance(view, spsa.beam_view)):
            self.watch.stop()
            os.kill(os.getpid(), signal.SIGTERM)

program["main"](Watched)
"""


def python(*words, cwd, status=0):
    done = finished([sys.executable, *words], cwd=cwd)
    assert done.returncode == status, done.stderr
    return done


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs an example once, as shipped, in an empty folder. Gives that folder and the finished process."""
    runs = {}

    def once(name):
        if name not in runs:
            graph, folder = load(EXAMPLES / name), tmp_path_factory.mktemp("elsewhere")
            program = compile_to(graph, tmp_path_factory.mktemp("compiled"))
            runs[name] = folder, python("-c", LAUNCHER, program, cwd=folder)
        return runs[name]

    return once


@contextmanager
def running(top, *arguments):
    _SHOWN.append(top)
    top.start(*arguments)
    try:
        yield
    finally:
        top.stop()
        top.wait()
        top.hide()


def slide(top, variable, value):
    """Drag a QT GUI Range's handle."""
    slider = getattr(top, f"_{variable}_win").findChild(QtWidgets.QSlider)
    slider.setValue(round(getattr(top, f"_{variable}_range").demap_range(value)))


def click(top, label):
    next(button for button in top.findChildren(QtWidgets.QAbstractButton) if button.text() == label).click()


def test_the_examples_are_found():
    assert {"paper_experiment.grc", "moving_vehicle.grc", "replay.grc", "headless.grc"} <= set(SIMULATED)


@pytest.mark.parametrize("name", EVERY)
def test_example_loads_whole_and_compiles(name, tmp_path, caplog):
    graph = load(EXAMPLES / name)
    compile_to(graph, tmp_path)
    assert not [record.getMessage() for record in caplog.records if record.exc_info]
    assert any(block.key == "note" for block in graph.blocks), "it must say what to look for"


@pytest.mark.parametrize("name", SIMULATED)
def test_example_runs_as_shipped_from_any_folder(name, run):
    _, done = run(name)
    assert not [sign for sign in ("Traceback", "ERROR:", "dropped a") if sign in done.stderr], done.stderr


def test_the_script_does_what_the_headless_flowgraph_does(run, tmp_path):
    outputs = run("headless.grc")[1].stdout, python(EXAMPLES / "headless_script.py", cwd=tmp_path).stdout
    # Python and Message Debug buffer their lines apart, and the latter can end before it has printed its last.
    drawn, written = (re.findall(r"\(\(time_s .*", text) for text in outputs)
    assert drawn[:4] == written[:4] and len(drawn) >= 4
    drawn, written = (re.findall(r"locked at u.*", text) for text in outputs)
    assert drawn == written and len(drawn) == 1


def test_replay_writes_a_tracked_signal_until_a_file_is_named(run):
    samples = np.fromfile(run("replay.grc")[0] / "replayed.cf32", np.complex64)
    assert len(samples) == 5_000_000
    assert np.mean(np.abs(samples[-1_000_000:]) ** 2) == pytest.approx(64**2 + 64 * 10**0.8, rel=0.1)


@pytest.fixture
def users_files(tmp_path):
    wave = 0.25 * np.exp(0.3j * np.arange(240_000))
    wavfile.write(tmp_path / "pass.wav", 240_000, wave.astype(np.complex64).view(np.float32).reshape(-1, 2))
    (tmp_path / "drive.csv").write_text("time_s,roll_deg,pitch_deg,yaw_deg\n0,0,0,70\n1,0,0,90\n")
    return tmp_path / "pass.wav", tmp_path / "drive.csv"


def test_replay_takes_the_rate_the_level_and_the_motion_from_a_users_files(users_files, tmp_path, caplog):
    pytest.importorskip("sigmf")
    text = (EXAMPLES / "replay.grc").read_text()
    for path in reversed(users_files):  # as the user would type them in: the file has log_file first
        text = text.replace("value: ''''''", f"value: {path}", 1)
    (tmp_path / "mine.grc").write_text(text)
    top = build(load(tmp_path / "mine.grc"), tmp_path, out_file=str(tmp_path / "out.sigmf-data"))
    top.run()
    assert json.loads((tmp_path / "out.sigmf-meta").read_text())["global"]["core:sample_rate"] == 240_000
    samples = np.fromfile(tmp_path / "out.sigmf-data", np.complex64)
    assert len(samples) == 240_000
    assert np.mean(np.abs(samples[-50_000:]) ** 2) == pytest.approx(0.25**2 * (64**2 + 64 * 10**0.8), rel=0.15)
    # Heading east, a satellite in the south is on the right.
    assert top.controller.tracker.direction == pytest.approx((0, -np.cos(np.radians(50))), abs=0.04)


def test_replay_never_writes_over_its_recording(tmp_path):
    recording = tmp_path / "only copy.cf32"
    np.ones(1000, np.complex64).tofile(recording)
    program = compile_to(load(EXAMPLES / "replay.grc"), tmp_path)
    done = python(program, "--recording-file", recording, "--out-file", recording.name, cwd=tmp_path, status=1)
    assert "is also an input" in done.stderr
    assert np.array_equal(np.fromfile(recording, np.complex64), np.ones(1000))


def test_the_vehicles_controls_act_on_the_link(tmp_path):
    application()
    top = build(load(EXAMPLES / "moving_vehicle.grc"), tmp_path)
    received, symbols = blocks.vector_sink_c(), blocks.vector_sink_c()
    top.connect(top.channel, received)
    top.connect(top.carrier, symbols)

    def wait(seconds):
        goal = top.channel.channel.position + seconds * 1e6
        draw_until(lambda: top.channel.channel.position > goal, "the stream")

    def latest(sink):
        wait(0.3)  # for what the buffers hold
        sink.reset()
        wait(0.2)
        draw_until(lambda: len(sink.data()) > 5000, "samples")
        return np.array(sink.data())

    def sharpness():
        """1 for clean QPSK, and 0 for noise."""
        return -np.mean(np.exp(4j * np.angle(latest(symbols)))).real

    def heading_deg():
        forward = top.channel.scenario.attitude(np.array([top.channel.channel.position / 1e6]))[0, :, 0]
        return np.degrees(np.arctan2(forward[1], forward[0]))

    top.show()
    with running(top):
        draw_until(lambda: top.view.widget.state.text() == "locked", "a lock")
        assert sharpness() > 0.7
        slide(top, "turn_rate", 0)
        held_deg = heading_deg()
        click(top, "Tracking")
        assert sharpness() < 0.3
        assert heading_deg() == pytest.approx(held_deg)
        click(top, "Tracking")
        draw_until(lambda: top.beamformer.tracker.state == "locked", "a new lock")
        click(top, "Block the sky")
        draw_until(lambda: top.beamformer.tracker.state != "locked", "the loss of lock")
        click(top, "Tracking")  # so that all 64 elements stay on
        for snr_db in (-20, -10):
            slide(top, "snr_db", snr_db)
            assert np.mean(np.abs(latest(received)) ** 2) == pytest.approx(64 * 10 ** (-snr_db / 10), rel=0.05)


def test_the_papers_stages_pass_and_start_again_towards_a_new_direction(tmp_path):
    application()
    top = build(load(EXAMPLES / "paper_experiment.grc"), tmp_path)
    stages = []
    top.beamformer.on_reading = lambda *_: stages.append(getattr(top.beamformer.tracker, "subarray", None))

    def on_target(alpha_deg, beta_deg):
        alpha, beta = np.radians([alpha_deg, beta_deg])
        tracker = top.beamformer.tracker
        return tracker.array.nrsp(tracker.weights, np.sin(alpha) * np.cos(beta), np.sin(alpha) * np.sin(beta)) > 0.8

    slide(top, "pace", 30)
    with running(top, 500):
        draw_until(lambda: len(stages) > 12 and on_target(20, 15), "the paper's direction")
        assert stages[:13] == [(2, 2)] * 6 + [(4, 4)] * 6 + [(8, 8)]
        slide(top, "beta_deg", -15)
        click(top, "Start Again")
        draw_until(lambda: (2, 2) in stages[13:] and on_target(20, -15), "the new direction")
        top._algorithm_combo_box.setCurrentIndex(2)
        slide(top, "alpha_deg", 55)
        click(top, "Start Again")
        draw_until(lambda: on_target(55, -15), "adaptive to find a far direction")
