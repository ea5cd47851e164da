"""gr_spsa track on a stream of samples. Stand-ins replace UHD's and SoapySDR's sources, so no device is opened."""

import re
from contextlib import suppress

import numpy as np
import pytest
from gnuradio import spsa
from gnuradio.spsa.blocks.live.sources import open_radio
from track_rig import Roof

# The project's stand-in for a USRP and its array, behind the calls that tune a real one.
USRP = """
from gnuradio import gr, spsa, uhd

class Usrp(gr.hier_block2):
    def __init__(self, device, stream):
        gr.hier_block2.__init__(self, "usrp", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, gr.sizeof_gr_complex))
        print("opened", device, stream.args.to_string(), flush=True)
        codebook = spsa.Codebook.design(spsa.PlanarArray(4, 4), 32)
        world = spsa.Scenario(array=codebook.array, snr_db=3, motion="still", satellite=spsa.Look(180, 50))
        self.radio = spsa.usrp_stand_in(codebook, spsa.ParallelPins(range(2, 7)), "x310", world)
        self.connect(spsa.signal_source(), self.radio, self)
        self.message_port_register_hier_in("command")
        self.msg_connect(self, "command", self.radio, "command")
        self.set_gpio_attr, self.clear_command_time = self.radio.set_gpio_attr, self.radio.clear_command_time
        self.set_samp_rate = self.set_center_freq = self.set_gain = lambda *_: None

uhd.usrp_source = Usrp
"""


@pytest.fixture
def roof(tmp_path):
    with Roof(tmp_path, (4, 4), turn_deg_s=2, snr_db=3) as running:
        yield running


def publisher(kind):
    zmq = pytest.importorskip("zmq")
    sender = zmq.Context.instance().socket(getattr(zmq, kind))
    sender.linger, port = 0, sender.bind_to_random_port("tcp://127.0.0.1")

    def send(data):
        with suppress(zmq.Again):
            sender.send(data, zmq.NOBLOCK)

    return send, f"--source zmq:tcp://127.0.0.1:{port} --sample-rate 1e5"


def test_samples_over_zmq_through_rubbish_a_silence_and_a_drivers_fault(roof):
    equipment, (send, source) = roof.equipment, publisher("PUB")
    equipment.on_samples = send
    with roof.track(f"{source} {roof.driver} --attitude udp:{roof.attitude} --look 180,50 --dwell 500 --buffer 0.005"):
        roof.until_on_satellite()
        equipment.on_samples = lambda data: send(b"odd")
        roof.until_reason("no-readings")
        switches = roof.switches()
        roof.until(lambda: roof.rows()[-1]["state"] != "locked", "the tracker to notice the gap")
        assert True not in roof.switches()[len(switches) :]
        roof.until(lambda: "dropped a message" in roof.text("errors.txt"), "the warning")
        equipment.on_samples = send
        roof.until_on_satellite()
        (roof.folder / "raise").touch()
        roof.ends(1, "driver-fault")
    assert "stopped" not in [row["reason"] for row in roof.rows()[-3:]]


def test_the_check_finds_a_delay_that_is_put_into_the_stream_and_names_a_buffer_that_covers_it(roof):
    def delayed(data):
        held.extend(data)
        if (due := len(held) - 8 * 6000) > 0:  # 60 ms
            send(bytes(held[:due]))
            del held[:due]

    held, (send, source) = bytearray(), publisher("PUB")
    roof.equipment.on_samples = delayed
    brief = "from gnuradio.spsa.service import check; check._BLINKS = 3; check._SEARCH_S = check._SEARCH_READINGS = 0"
    with roof.track(f"{source} {roof.driver} --check", f"{brief}; check._LISTEN_S = 1") as process:
        assert process.wait(60) == 0, roof.text("errors.txt")
    found = re.search(r"Samples: .*shows ([\d.]+) ms.*--buffer ([\d.]+)\.", roof.text("out.txt"), re.DOTALL)
    assert 40 < float(found[1]) < 1e3 * float(found[2])


def test_a_coherent_receiver_saves_the_sum_of_its_calibration_and_the_trim(tmp_path):
    def push(data):
        count = len(data) // 8
        hiss = random.standard_normal((count, 8)).view(complex)
        send((3 * equipment.wave * np.exp(1j * np.radians(true_deg.ravel())) + hiss).astype(np.complex64).tobytes())

    # The elements' errors have no slope, which would pass for another direction.
    random, true_deg = np.random.default_rng(0), np.array([[50.0, -50], [-50, 50]])
    (tmp_path / "own.py").write_text(
        "from gnuradio import spsa\n"
        "class Trimming(type(spsa.make_tracker('adaptive', spsa.PlanarArray()))):\n"
        "    calibration = property(lambda self: spsa.Calibration([[10, -10], [-10, 10]]), lambda self, value: None)\n"
    )
    spsa.write_calibration(tmp_path / "roof.csv", spsa.Calibration(0.8 * true_deg))
    with Roof(tmp_path, (2, 2), turn_deg_s=0) as roof:
        equipment, (send, source) = roof.equipment, publisher("PUSH")
        equipment.on_samples = push
        flags = "--coherent --array 2x2 --calibration roof.csv --save-calibration roof.csv --algorithm own:Trimming"
        with roof.track(f"{source} {flags}") as process:
            roof.until_on_satellite()
            process.terminate()
            roof.ends(0, "stopped")
    assert spsa.read_calibration(tmp_path / "roof.csv").phase_deg == pytest.approx(true_deg)


def test_stored_beams_on_a_stand_in_for_a_usrp_with_the_pins_that_were_rehearsed(tmp_path):
    pytest.importorskip("gnuradio.uhd")
    (tmp_path / "rehearsed.yml").write_text("array: 4x4\nbeams: 32\ndata-pins: 2-6\nradio: x310\n")
    (tmp_path / "own.py").write_text("def prepare(source):\n    print('prepared', type(source).__name__, flush=True)\n")
    flags = "--scenario rehearsed.yml --gpio --source uhd:addr=stand-in --tune 1.2e9 --setup own:prepare"
    with Roof(tmp_path, (4, 4), turn_deg_s=0) as roof, roof.track(flags, USRP) as process:
        roof.until_on_satellite()
        process.terminate()
        roof.ends(0, "stopped")
    assert roof.text("out.txt").startswith("opened addr=stand-in spp=2000\nprepared Usrp\n")


@pytest.mark.parametrize(("kind", "constructor"), [("uhd", "usrp_source"), ("soapy", "source")])
def test_a_radio_is_built_by_calls_that_its_real_bindings_take(kind, constructor, monkeypatch):
    library = pytest.importorskip(f"gnuradio.{kind}")
    real, calls = getattr(library, constructor), []

    def record(name, *values):
        """Name the values as the first overload in the real binding's docstring does, and check their types."""
        signature = re.search(rf"{name}\(self: [\w.]+, (?!tune_request)(.*)\) ->", getattr(real, name).__doc__)[1]
        parameters = re.findall(r"(\w+): ([\w.]+)[^,=]*(=?)", signature)
        assert all(default for *_, default in parameters[len(values) :]) and len(values) <= len(parameters)
        for value, (_, wanted, _) in zip(values, parameters, strict=False):
            assert type(value).__name__ in (wanted.lower().rpartition(".")[2], "str" * ("device_addr" in wanted))
        calls.append((name, dict(zip((each[0] for each in parameters), values, strict=False))))

    class Recorder:
        def __init__(self, *values):
            record("__init__", *values)

        def __getattr__(self, name):
            return lambda *values: record(name, *values)

    monkeypatch.setattr(library, constructor, Recorder)
    open_radio(kind, "serial=stand-in", 2, 2e6, 1.2e9, 30.0)
    made, channel = calls[0][1], "chan" if kind == "uhd" else "channel"
    if kind == "uhd":
        stream = made["stream_args"]
        assert (made["device_addr"], stream.cpu_format, stream.channels) == ("serial=stand-in", "fc32", [0, 1])
        assert ("set_samp_rate", {"rate": 2e6}) in calls
    else:
        assert (made["device"], made["type"], made["nchan"]) == ("serial=stand-in", "fc32", 2)
        assert ("set_sample_rate", {"channel": 1, "sample_rate": 2e6}) in calls
        assert ("set_gain_mode", {"channel": 1, "automatic": False}) in calls
    for number in 0, 1:
        assert {channel: number, "freq": 1.2e9} in (values for _, values in calls)
        assert ("set_gain", {channel: number, "gain": 30.0}) in calls
