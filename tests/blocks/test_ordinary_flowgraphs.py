"""What users do: stock blocks inside the loop, blocks that disagree, and parts that come and go."""

import numpy as np
import pmt
import pytest
from gnuradio import analog, blocks, gr, spsa
from gnuradio import filter as gr_filter
from gnuradio.spsa.blocks.loop.lag import measure_lag

from rig import Loop, Relay, Warnings, finish, message, post, run
from support import wait_until

ITEM = gr.sizeof_gr_complex


def low_pass(delay, width=0.4):
    """Taps with this delay, which pass this share of the band."""
    return (width * np.sinc(width * np.arange(-delay, delay + 1)) * np.hamming(2 * delay + 1)).tolist()


class Alternating(spsa.Tracker):
    """On the satellite, in a null, and in a null again, so that a misplaced reading shows."""

    def __init__(self, array, **settings):
        super().__init__(array, **settings)
        self.on_peak, self.in_null = [], []

    def ask(self):
        return [spsa.Probe(self.array.steering(u, 0), self.dwell) for u in (0, 0.25, 0.25)]

    def tell(self, probe, power, time):
        (self.in_null if probe.weights.imag.any() else self.on_peak).append(power)


def contrast_db(between, latency_s=3e-3, **detector):
    """Between the peak and the null, at worst, in the last readings. At the antenna it is 28 dB."""
    world = {"snr_db": 10, "motion": "still", "satellite": spsa.Look(0, 90), "latency_s": latency_s}
    loop = Loop(
        60_000,
        between=between,
        detector=spsa.power_detector(**detector),
        beamformer={"algorithm": Alternating},
        **world,
    )
    tracker = loop.run().beamformer.tracker
    return 10 * np.log10(np.min(tracker.on_peak[-8:]) / np.max(tracker.in_null[-16:]))


@pytest.mark.parametrize(
    ("between", "settings"),
    [
        (lambda: [gr_filter.fft_filter_ccf(1, low_pass(500))], {"delay": 500}),
        (lambda: [gr_filter.fir_filter_ccf(4, low_pass(700, 0.2))], {"delay": 175, "decimation": 4}),
        (lambda: [gr_filter.rational_resampler_ccc(4, 5)], {"decimation": 1.25}),
        (lambda: [blocks.delay(ITEM, 700)], {}),
        (lambda: [blocks.multiply_const_cc(3j), blocks.rotator_cc(0.3)], {}),
    ],
)
def test_a_detector_that_is_told_what_stands_before_it_reads_each_probe_and_says_nothing(between, settings):
    with Warnings() as warnings:
        assert contrast_db(between(), **settings) > 20
    assert not warnings.lines


@pytest.mark.parametrize(
    ("between", "said"),
    [
        (lambda: [gr_filter.fir_filter_ccf(1, low_pass(500))], ["delay=500"]),
        (lambda: [gr_filter.fft_filter_ccf(1, low_pass(800, 0.05))], ["delay=800"]),
        (lambda: [gr_filter.freq_xlating_fir_filter_ccf(5, low_pass(600, 0.15), 31e3, 1e6)], ["of 5,", "delay=120"]),
        (lambda: [gr_filter.rational_resampler_ccc(4, 5)], ["resampler"]),
        (lambda: [gr_filter.rational_resampler_ccc(3, 2)], ["resampler"]),
        (lambda: [gr_filter.mmse_resampler_cc(0, 1.003)], ["resampler"]),
    ],
)
def test_one_that_is_not_told_finds_out_and_says_so(between, said):
    with Warnings() as warnings:
        assert contrast_db(between(), guard=30) > 20
    assert all(text in warnings for text in said), warnings.lines


def test_what_is_found_out_does_not_depend_on_the_buffers():
    def readings(*most_items):
        between = [gr_filter.fir_filter_ccf(2, low_pass(400))]
        return repr(
            Loop(50_000, between=between, latency_s=3e-3, beamformer={"algorithm": Alternating})
            .run(*most_items)
            .readings[:90]
        )

    assert readings() == readings(100)


def test_a_short_delay_needs_no_latency():
    with Warnings() as warnings:
        assert contrast_db([gr_filter.fir_filter_ccf(1, low_pass(150))], latency_s=0) > 20
    assert "delay=150" in warnings


def test_a_delay_that_the_latency_does_not_cover_stops_the_run_and_is_named():
    loop = Loop(between=[gr_filter.fir_filter_ccf(1, low_pass(400))], patience_s=0.5).run()
    assert "Set latency_s above its delay" in loop.channel.fault


def test_no_lag_is_found_between_records_that_share_nothing():
    random = np.random.default_rng(0)
    one, other = random.normal(size=(2, 2**16)).view(complex)
    narrow = np.convolve(other, low_pass(300, 0.02), "same")
    assert [measure_lag(one, heard) for heard in (other, narrow, 0 * other, other * np.nan)] == [None] * 4
    assert measure_lag(one + 30, np.roll(one, 77) + 30) == 77


@pytest.mark.parametrize("relayed", [False, True])
def test_a_head_block_after_the_channel_ends_the_run_quietly(relayed):
    relay = Relay(lambda count, value: [value]) if relayed else None
    loop = Loop(None, between=[blocks.head(ITEM, 60_100)], weights=relay, patience_s=200)
    with Warnings() as warnings:
        loop.run()
    assert (loop.on_target, warnings.lines) == (True, [])


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        (lambda: {"sample_rate": 250e3}, "250,000, and the beamformer has 1,000,000"),
        (
            lambda: {"detector": spsa.power_detector(0, (-1e5, 1e5), 2e6)},
            "1,000,000, and the detector, with its decimation, has 2,000,000",
        ),
        (lambda: {"beamformer": {"array": spsa.PlanarArray(8, 8, 0.65)}}, "0.5 wavelengths against 0.65"),
        (
            lambda: {
                "array": spsa.Array.circle(4, 0.3),
                "beamformer": {"array": spsa.Array.circle(4, 0.4), "algorithm": "fixed"},
            },
            "0.3",
        ),
    ],
)
def test_blocks_that_disagree_name_both_values_once(settings, said):
    with Warnings() as warnings:
        Loop(20_000, **settings()).run()
    assert [said in line for line in warnings.lines] == [True]


def test_a_coherent_front_end_names_what_its_channel_assumes_otherwise():
    top, channel = gr.top_block(), spsa.element_channel(spsa.PlanarArray(1, 2, 0.4), sample_rate=48e3)
    front_end = spsa.coherent_front_end(spsa.PlanarArray(1, 2), 96e3, live=False)
    top.connect(spsa.signal_source("tone", 100), channel, front_end, blocks.null_sink(ITEM))
    top.connect((channel, 1), (front_end, 1))
    with Warnings() as warnings:
        run(top)
    assert "96,000, and element_channel has 48,000" in warnings and "0.5 wavelengths against 0.4" in warnings


class Brief(gr.sync_block):
    """Sends one message, and ends."""

    def __init__(self, top, receiver, port, value):
        gr.sync_block.__init__(self, "brief", [np.float32], None)
        self.message_port_register_out(pmt.intern("out"))
        self.value = value
        top.connect(blocks.vector_source_f([0.0]), self)
        top.msg_connect(self, "out", receiver, port)

    def work(self, inputs, outputs):
        self.message_port_pub(pmt.intern("out"), self.value)
        return len(inputs[0])


@pytest.mark.parametrize(
    ("receiver", "port", "value"),
    [
        ("beamformer", "command", {"dwell": 400}),
        ("beamformer", "attitude", {"yaw_deg": 0.0}),
        ("channel", "weights", {"weights": np.ones(64, np.complex64)}),
    ],
)
def test_the_loop_outlives_a_sender_that_ends(receiver, port, value):
    loop = Loop(patience_s=200)
    loop.kept = Brief(loop.top, getattr(loop, receiver), port, message(**value))
    assert (len(loop.run().output), loop.on_target) == (100_000, True)


def test_a_beamformer_that_cannot_outlive_it_is_named():
    loop = Loop(None, power=Relay(lambda count, value: [value]), patience_s=0.2)
    loop.kept += (Brief(loop.top, loop.beamformer, "command", message(dwell=400)),)
    assert "ends with any block that sends to its `command`" in loop.run().channel.fault


class Bridge(Relay):
    """Hands messages to whichever block is at the far end now, as a socket between two programs does."""

    def __init__(self, top, sender, port):
        Relay.__init__(self, lambda count, value: (self.far_end and post(self.far_end, port, value)) or [])
        self.far_end = None
        top.msg_connect(sender, port, self, "in")


class Station:
    """A live radio on an empty sky, with its detector, in a flowgraph of its own."""

    def __init__(self, array):
        self.top, front_end, detector = (
            gr.top_block(),
            spsa.coherent_front_end(array, patience_s=0.1),
            spsa.power_detector(),
        )
        self.inlet = Relay(lambda count, value: [value])
        noise = blocks.throttle(ITEM, 1e6)
        self.top.connect(analog.fastnoise_source_c(analog.GR_GAUSSIAN, 1), noise)
        for port in range(array.size):
            self.top.connect(noise, (front_end, port))
        self.top.connect(front_end, detector)
        self.top.msg_connect(self.inlet, "out", front_end, "weights")
        self.outlet = Bridge(self.top, detector, "power")


class Remote:
    """A beamformer in a flowgraph of its own."""

    def __init__(self, array):
        self.top, self.beamformer = gr.top_block(), spsa.spsa_beamformer(array, "fixed", patience_s=0.5)
        self.starts = []
        self.beamformer.on_reading = lambda reading, time_s: self.starts.append(reading.start)
        self.outlet = Relay(lambda count, value: post(self.station.inlet, "in", value) or [])
        self.top.msg_connect(self.beamformer, "weights", self.outlet, "in")


@pytest.mark.parametrize("restarted", [Remote, Station])
def test_either_end_of_a_loop_between_two_programs_can_be_started_again(restarted, request):
    array = spsa.PlanarArray(1, 2)
    parts = {Remote: Remote(array), Station: Station(array)}
    for turn in (list(parts), [restarted]):
        remote, station = parts[Remote], parts[Station]
        remote.station, station.outlet.far_end, remote.starts = station, remote.beamformer, []
        for kind in turn:
            parts[kind].top.start()
            request.addfinalizer(lambda top=parts[kind].top: (top.stop(), finish(top)))
        wait_until(lambda remote=remote: len(remote.starts) > 50)
        assert remote.starts[1:51] == sorted(remote.starts[1:51])
        assert remote.beamformer._sequencer.heard <= remote.starts[-1] + 1000
        parts[restarted].top.stop()
        finish(parts[restarted].top)
        parts[restarted] = restarted(array)


def test_a_calibration_is_made_again_at_each_start_and_another_tracker_goes_on():
    for algorithm, kept in (("per-element", False), ("adaptive", True)):
        loop = Loop(None, beamformer={"algorithm": algorithm})
        trackers = []
        for _ in range(2):
            loop.top.start()
            loop.wait_for_readings(5)
            loop.stop()
            trackers.append(loop.beamformer.tracker)
        assert (trackers[0] is trackers[1]) == kept
