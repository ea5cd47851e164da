import math

import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, spsa

from rig import ARRAY, Loop, Relay, Warnings, finish, message, post, received, run, tag
from support import wait_until

STILL = {"snr_db": math.inf, "motion": "still", "satellite": spsa.Look(0, 90)}


class qa_upa_channel(gr_unittest.TestCase):
    def test_with_no_weights_it_passes_every_sample_and_tag_on_boresight(self):
        top, samples = gr.top_block(), np.exp(0.1j * np.arange(30_001))
        tags = [tag(offset, "mark", pmt.from_long(offset)) for offset in (0, 8191, 30_000)]
        sink = blocks.vector_sink_c()
        top.connect(blocks.vector_source_c(samples, False, 1, tags), spsa.upa_channel(ARRAY, **STILL), sink)
        run(top)
        np.testing.assert_allclose(sink.data(), 64 * samples, rtol=1e-5)
        self.assertEqual(
            [(t.offset, pmt.to_long(t.value)) for t in sink.tags()], [(0, 0), (8191, 8191), (30_000, 30_000)]
        )

    def test_truth_has_the_neighbours_that_are_in_front_of_the_array(self):
        looks = (spsa.Look(0, 60), spsa.Look(90, 30))
        link = spsa.Link(neighbours=tuple(map(spsa.Neighbour, looks)))
        loop, sink = Loop(30_000, motion="still", link=link), blocks.message_debug()
        loop.top.msg_connect(loop.channel, "truth", sink, "store")
        loop.run()
        [truth] = received(sink)
        self.assertAlmostEqual(truth["output_snr_db"], 10 * np.log10(ARRAY.size * truth["nrsp"]), delta=0.01)
        np.testing.assert_allclose(
            [truth["neighbour_u"], truth["neighbour_v"]], [[0.5, 0], [0, -(0.75**0.5)]], atol=1e-9
        )

    def test_a_users_own_probes_take_effect_at_their_tags_after_malformed_messages(self):
        top, sink, relay = gr.top_block(), blocks.vector_sink_c(), Relay(lambda count, value: [value])
        channel = spsa.upa_channel(ARRAY, wait_for_weights=True, latency_s=50e-6, **STILL)
        top.connect(spsa.signal_source("tone", 400), channel, sink)
        top.msg_connect(relay, "out", channel, "weights")
        beams = np.array([ARRAY.steering(0, 0, (side, side)) for side in (2, 4)], np.complex64).ravel()
        malformed = [
            pmt.PMT_T,
            message(weights=beams),
            message(weights=2 * beams[:64]),
            message(probe=1, weights=beams),
        ]
        for value in [*malformed, message(probe=7, samples=[100, 30], after=[-1, 100], weights=beams)]:
            post(relay, "in", value)
        with Warnings() as warnings:
            top.start()
            wait_until(lambda: len(sink.data()) == 400)
            top.stop()
            finish(top)
        np.testing.assert_allclose(sink.data(), [4] * 150 + [16] * 250, rtol=1e-6)
        self.assertEqual(
            [(found.offset, pmt.to_python(found.value)) for found in sink.tags()],
            [(0, {"probe": 7, "samples": 100, "start": 0}), (150, {"probe": 8, "samples": 30, "start": 150})],
        )
        self.assertIn("modulus 1", warnings)

    def test_truth_reports_the_direction_and_nrsp_at_its_rate(self):
        top, truth = gr.top_block(), blocks.message_debug()
        channel = spsa.upa_channel(ARRAY, motion="turn:90", satellite=spsa.Look(0, 85), report_rate=10, sample_rate=1e4)
        top.connect(spsa.signal_source("tone", 10_000), channel, blocks.null_sink(gr.sizeof_gr_complex))
        top.msg_connect(channel, "truth", truth, "store")
        run(top)
        reports = received(truth)
        self.assertEqual(len(reports), 10)
        for index, report in enumerate(reports):
            heading = np.radians(90 * (index + 0.5) / 10)
            u, v = np.cos(np.radians(85)) * np.array([np.cos(heading), np.sin(heading)])
            found = [report[key] for key in ("time_s", "u", "v", "nrsp")]
            np.testing.assert_allclose(found, [(index + 0.5) / 10, u, v, ARRAY.nrsp(np.ones((8, 8)), u, v)], atol=1e-3)

    def test_a_probe_waits_for_the_latency_after_the_reading_that_it_depends_on(self):
        loop = Loop(20_000, latency_s=1.234e-3, beamformer={"algorithm": "one-point"}).run()
        self.assertEqual([reading.start for reading in loop.readings], list(range(0, 19_501, 500 + 1234)))

    def test_a_seed_gives_the_same_bytes_at_any_buffer_size(self):
        for settings in ({}, {"latency_s": 2e-3, "sensor": spsa.Sensor(1000, 0.1, delay_s=1e-3)}):
            outputs = set()
            for most in (10**7, 4097, 61):
                loop = Loop(60_000, **settings)
                loop.top.msg_connect(loop.channel, "attitude", loop.beamformer, "attitude")
                outputs.add(loop.run(most).output.tobytes())
            self.assertEqual(len(outputs), 1)
        self.assertNotEqual(Loop(5000, seed=1).run().output.tobytes(), Loop(5000).run().output.tobytes())

    def test_settings_change_while_it_runs(self):
        top, probe = gr.top_block(), blocks.probe_signal_c()
        channel = spsa.upa_channel(ARRAY, **STILL)
        top.connect(spsa.signal_source("tone"), channel, probe)
        top.start()
        try:
            for change, expected in [
                (lambda: channel.set_gain(20, 90), 640j),
                (lambda: channel.set_blocked(True), 640j * 10**-1.75),
                (lambda: channel.set_look(0, 60), 0),  # a null of eight elements
            ]:
                change()
                wait_until(lambda expected=expected: abs(probe.level() - expected) < 0.01)
            channel.set_snr_db(0)
            wait_until(lambda: abs(probe.level()) > 10)
            with self.assertRaisesRegex(spsa.InputError, "sample_rate"):
                channel.update(sample_rate=2e6)
        finally:
            top.stop()
            finish(top)


if __name__ == "__main__":
    gr_unittest.run(qa_upa_channel)
