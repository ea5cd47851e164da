import math
import tempfile
from pathlib import Path

import numpy as np
import pmt
from array_recordings import NAMES, recording, share_of_best
from driver_rig import Counting
from gnuradio import blocks, gr, gr_unittest, spsa

from rig import Relay, Tamper, Warnings, finish, message, post, run, tag
from support import wait_until

ROW, SQUARE = spsa.PlanarArray(1, 4), spsa.PlanarArray(3, 3)


class Receiver:
    """The loop from one (block, port) for each element."""

    def __init__(self, top, ports, front_end, beamformer, between=(), keep=True):
        self.top, self.front_end, self.beamformer, self.kept = top, front_end, beamformer, between
        self.sink = blocks.vector_sink_c() if keep else blocks.null_sink(gr.sizeof_gr_complex)
        self.readings = []
        beamformer.on_reading = lambda reading, time_s: self.readings.append(reading)
        for index, port in enumerate(ports):
            top.connect(port, (front_end, index))
        detector = spsa.power_detector()
        top.connect(front_end, *between, detector)
        top.connect(front_end, self.sink)
        top.msg_connect(detector, "power", beamformer, "power")
        top.msg_connect(beamformer, "weights", front_end, "weights")

    def read(self, more):
        goal = len(self.readings) + more
        self.top.start()
        wait_until(lambda: len(self.readings) >= goal)
        self.top.stop()
        finish(self.top)


def simulated(samples, beamformer, scenario, *arguments, **settings):
    top, channel = gr.top_block(), spsa.element_channel(scenario)
    top.connect(spsa.signal_source("qpsk", samples), channel)
    front_end = spsa.coherent_front_end(scenario.array, live=False, patience_s=60, **settings)
    receiver = Receiver(top, [(channel, port) for port in range(scenario.array.size)], front_end, beamformer)
    run(top, *arguments)
    return receiver


def live(between=(), **settings):
    ones = [blocks.vector_source_c([1] * 64, True) for _ in range(4)]
    beamformer = spsa.spsa_beamformer(ROW, Counting, dwell=300, patience_s=300)
    return Receiver(gr.top_block(), ones, spsa.coherent_front_end(ROW, **settings), beamformer, between, keep=False)


def drain(top, sink, samples):
    """A block that only sends messages never ends by itself."""
    top.start()
    wait_until(lambda: len(sink.data()) == samples)
    top.stop()
    finish(top)


def combined(samples, messages, tags=(), **settings):
    top, sink, relay = gr.top_block(), blocks.vector_sink_c(), Relay(lambda count, value: [value])
    front_end = spsa.coherent_front_end(ROW, live=False, wait_for_weights=True, patience_s=60, **settings)
    for port, channel in enumerate(samples):
        top.connect(blocks.vector_source_c(channel, False, 1, list(tags)), (front_end, port))
    top.connect(front_end, sink)
    top.msg_connect(relay, "out", front_end, "weights")
    for value in messages:
        post(relay, "in", value)
    drain(top, sink, samples.shape[1])
    return np.array(sink.data()), sorted((found.offset, str(found.key)) for found in sink.tags())


class qa_coherent_front_end(gr_unittest.TestCase):
    samples = np.random.default_rng(0).standard_normal((4, 600)).view(complex)
    beams = np.array([[1, 1j, -1, 0], [1j, 1j, 1, -1j]], np.complex64)

    def test_weights_change_at_the_tagged_sample_after_malformed_messages_and_a_radios_tags_pass_once(self):
        plan = message(probe=0, samples=[100, 30], after=[-1, 100], weights=self.beams.ravel())
        with Warnings() as warnings:
            malformed = [pmt.PMT_T, message(weights=np.ones(3))]
            output, tags = combined(self.samples, [*malformed, plan], [tag(7, "rx_time", pmt.PMT_T)], latency_s=50e-6)
        first, second = self.beams.conj() @ self.samples
        np.testing.assert_allclose(output, np.r_[first[:150], second[150:]], atol=1e-5)
        self.assertEqual(tags, [(0, "probe"), (7, "rx_time"), (150, "probe")])
        self.assertIn("dropped a message on `weights`", warnings)

    def test_a_calibration_file_and_the_sign_undo_a_receivers_phases_and_its_conjugation(self):
        phases = np.array([[10.0, -170, 85, 40]])
        received = self.samples * np.exp(1j * np.radians(phases.T))
        with tempfile.TemporaryDirectory() as folder:
            spsa.write_calibration(path := Path(folder, "phases.csv"), spsa.Calibration(phases))
            straight, _ = combined(received, [message(weights=self.beams[0])], calibration=path)
            mirrored, _ = combined(
                received.conj(), [message(weights=self.beams[0])], calibration=path, steering_sign=-1
            )
            with self.assertRaisesRegex(spsa.InputError, "phases.csv: the calibration is for a 1x4 array"):
                spsa.coherent_front_end(SQUARE, calibration=path)
        np.testing.assert_allclose([straight, mirrored.conj()], [self.beams[0].conj() @ self.samples] * 2, atol=1e-5)

    def test_a_simulated_run_repeats_to_the_bit_at_any_buffer_size(self):
        scenario = spsa.Scenario(SQUARE, snr_db=0)
        runs = [
            simulated(30_000, spsa.spsa_beamformer(SQUARE, dwell=500), scenario, size, latency_s=0.0012)
            for size in (333, 10**6)
        ]
        np.testing.assert_array_equal(*(receiver.sink.data() for receiver in runs))
        self.assertEqual(*(receiver.readings for receiver in runs))
        self.assertGreater(len(runs[0].readings), 20)

    def test_it_calibrates_at_start_and_then_follows_a_turn(self):
        class Waits(spsa.Turn):
            def attitude(self, times):
                return super().attitude(np.maximum(times - 0.05, 0))

        elements, saved = spsa.Elements(phase_error_deg=360), []
        scenario = spsa.Scenario(SQUARE, snr_db=3, motion=Waits(300), satellite=spsa.Look(0, 60), elements=elements)
        options = {"direction": (0.5, 0), "then": "adaptive", "on_calibrated": saved.append}
        beamformer = spsa.spsa_beamformer(SQUARE, "per-element", dwell=500, **options)
        simulated(250_000, beamformer, scenario)
        self.assertEqual((beamformer.tracker.state, len(saved)), ("locked", 1))
        turned = math.radians(60)
        np.testing.assert_allclose(beamformer.tracker.direction, 0.5 * np.r_[np.cos(turned), np.sin(turned)], atol=0.1)

    def test_real_recordings_reach_nine_tenths_of_the_best_power_in_ten_dwells_an_element(self):
        array = spsa.PlanarArray(1, 24)
        for name in NAMES:
            samples = recording(name)
            sources = [blocks.vector_source_c(np.tile(channel, 60)) for channel in samples]  # 10 × 24 × 192 in all
            beamformer = spsa.spsa_beamformer(array, "per-element", 12e3, 192)
            front_end = spsa.coherent_front_end(array, 12e3, live=False, patience_s=60)
            receiver = Receiver(gr.top_block(), sources, front_end, beamformer)
            run(receiver.top)
            self.assertEqual(len(receiver.readings), 240)
            self.assertGreater(share_of_best(samples, beamformer.tracker.weights), 0.9)

    def test_a_live_stream_flows_on_when_no_reading_is_ever_answered(self):
        top, sink = gr.top_block(), blocks.vector_sink_c()
        front_end = spsa.coherent_front_end(ROW, patience_s=1000)
        for port in range(4):
            top.connect(blocks.vector_source_c([1] * 50_000), (front_end, port))
        top.connect(front_end, sink)
        top.msg_connect(spsa.spsa_beamformer(ROW), "weights", front_end, "weights")
        drain(top, sink, 50_000)
        self.assertIsNone(front_end.fault)

    def test_live_readings_are_of_their_own_beams_across_a_restart_and_a_lost_tag(self):
        receiver = live([Tamper(keep=lambda name: name != 3)], patience_s=0.05)
        receiver.read(12)
        receiver.read(12)
        self.assertTrue(math.isnan(receiver.readings[3].power))
        self.assertEqual([r for r in receiver.readings if abs(r.power - (r.name % 4 + 1) ** 2) > 1e-3], [])
        self.assertGreater(sum(reading.power > 0 for reading in receiver.readings), 12)

    def test_a_radio_whose_phases_change_at_a_restart_is_calibrated_again(self):
        top, found, random = gr.top_block(), [], np.random.default_rng(0)
        paths = [blocks.multiply_const_cc(1) for _ in range(4)]
        for path in paths:
            top.connect(blocks.vector_source_c(1 + 0.1 * random.standard_normal(1009), True), path)
        beamformer = spsa.spsa_beamformer(ROW, "per-element", dwell=300, direction=(0, 0), on_calibrated=found.append)
        Receiver(top, paths, spsa.coherent_front_end(ROW, patience_s=1e6), beamformer, keep=False)
        for start in (1, 2):
            phases = np.exp(2j * np.pi * random.random(4))
            for path, phase in zip(paths, phases, strict=True):
                path.set_k(complex(phase))
            top.start()
            wait_until(lambda start=start: len(found) >= start)
            top.stop()
            finish(top)
            self.assertGreater(abs(np.vdot(found[start - 1].apply(np.ones((1, 4))), phases)), 3.9)

    def test_it_says_so_when_a_file_is_taken_for_a_radio(self):
        with Warnings() as warnings:
            live(sample_rate=1, patience_s=1e9).read(8)
        self.assertIn("for a file, set live=False", warnings)

    def test_a_latency_is_refused_for_a_live_radio(self):
        with self.assertRaisesRegex(spsa.InputError, "need live=False"):
            spsa.coherent_front_end(ROW, latency_s=0.01)


if __name__ == "__main__":
    gr_unittest.run(qa_coherent_front_end)
