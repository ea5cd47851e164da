import pickle
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa import InputError, Listen, run_scenario
from gnuradio.spsa.detectors.base import Method
from gnuradio.spsa.detectors.power import PowerMeter
from gnuradio.spsa.detectors.registry import DETECTORS
from gnuradio.spsa.formats.sequence import read_listen
from gnuradio.spsa.study.readings import make_readings
from gnuradio.spsa.world.channel import Channel
from scipy.io import wavfile

CODE = np.random.default_rng(0).choice([-1.0, 1.0], 127)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["beacons"], "power, beacon, gps:PRN"),
        (["gps:33"], "from 1 to 32"),
        (["gps"], "from 1 to 32"),
        (["power", 1e3], "needs a beacon or a sequence"),
        (["beacon", 0], "above 0"),
        (["beacon", None, (0, 1)], "is for power"),
        ([[1, -1]], "must be 7 to"),
        ([np.ones((8, 8))], "8×8"),
        ([np.ones(9)], "constant"),
        ([np.append(CODE, np.nan)], "NaN"),
        ([np.exp(2j * np.pi * np.arange(64) / 16)], "little more than a carrier"),
        ([np.repeat(CODE, 1000), 5e4], "search_hz must be at most 1"),
        (["gps:1"], "sample_rate for GPS"),
    ],
)
def test_what_cannot_be_listened_for_is_named(settings, cause):
    with pytest.raises(InputError, match=cause):
        Listen(*settings).detector(1e5)


def test_settings_compare_by_value_and_travel_to_a_worker():
    assert pickle.loads(pickle.dumps(Listen(CODE, 100))) == Listen(list(CODE), 100.0) != Listen(-CODE, 100)
    assert len({Listen("GPS:07"), Listen("gps:7"), Listen("gps:8")}) == 2


def test_a_file_gives_its_period_and_must_have_the_streams_rate(tmp_path):
    CODE.astype(np.complex64).tofile(tmp_path / "code.cf32")
    assert read_listen(tmp_path / "code.cf32", 100) == Listen(CODE, 100)
    np.save(tmp_path / "code.npy", CODE.astype(np.int8))
    assert read_listen(tmp_path / "code.npy") == Listen(CODE)
    wavfile.write(tmp_path / "code.wav", 48_000, np.stack([CODE, 0 * CODE], 1).astype(np.float32))
    listen = read_listen(str(tmp_path / "code.wav"))
    assert listen.default_sample_rate == 48_000
    with pytest.raises(InputError, match="sampled at 48000 Hz, the stream at 96000"):
        listen.detector(96e3)
    np.ones(20, np.complex64).tofile(tmp_path / "flat.cf32")
    with pytest.raises(InputError, match=r"flat\.cf32: .*constant"):
        read_listen(tmp_path / "flat.cf32")


def readings(listen, count, dwell=1000):
    """Of a 4×4 array that points at a satellite overhead, whose output SNR is 0.1."""
    array, link = spsa.PlanarArray(4, 4), spsa.Link(offset_hz=1500)
    scenario = spsa.Scenario(array, 1e5, 10 * np.log10(0.1 / 16), motion="still", satellite=spsa.Look(0, 90), link=link)
    sent = listen.sent(1e5)
    source = make_readings(Channel(scenario), "tone" if sent is None else sent, listen)
    return np.array([source.take(dwell) for _ in range(count)]).T


@pytest.mark.parametrize(("listen", "dwell"), [(Listen("beacon"), 1000), (Listen(CODE), 254)])
def test_a_study_reads_the_snr_of_a_whole_segment(listen, dwell):
    assert readings(listen, 100, dwell)[0, 5:].mean() == pytest.approx(1 + 0.1 * dwell, rel=0.08)


def test_a_dwell_that_cuts_a_segment_short_is_named_once(caplog):
    readings(Listen("beacon"), 3, 900)
    assert not caplog.messages
    readings(Listen("beacon"), 3, 100)
    assert caplog.messages == [
        "a dwell of 100 samples hears the signal 10 dB less well than one of 1000, a whole segment"
    ]


def test_a_study_hears_a_beacon_with_no_offset_given():
    scenario = spsa.Scenario(sample_rate=1e5, motion="still")
    result = spsa.simulate(scenario, spsa.make_tracker("adaptive", scenario.array, 1e5), 0.6, listen=Listen("beacon"))
    assert result.acquired_s and result.frequency_hz == pytest.approx(10e3, abs=5)


def test_a_band_scatters_as_its_count_says():
    powers, looks, *_ = readings(Listen(band_hz=(-20e3, -18e3)), 1500)
    assert powers.mean() == pytest.approx(16 * 160 * 0.02, rel=0.03)
    assert powers.mean() ** 2 / powers.var() == pytest.approx(looks[0], rel=0.12)


class Peak(PowerMeter):
    def _take(self, piece, start):
        self._energy = max(self._energy, self._samples * float(np.abs(piece).max()) ** 2)


class PeakMethod(Method):
    kind = "peak"

    def detector(self, sample_rate):
        return Peak()

    def dwell(self, sample_rate):
        return 250


def test_a_line_in_the_registry_brings_a_detector_to_scenarios_and_flowgraphs(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "own", SimpleNamespace(PeakMethod=PeakMethod))
    monkeypatch.setitem(DETECTORS, "peak", "own:PeakMethod")
    (tmp_path / "s.yml").write_text("listen: peak\nalgorithm: fixed\nduration: 0.01\n")
    assert run_scenario(tmp_path / "s.yml").readings == 40
