import math

import numpy as np
from gnuradio import blocks, gr, gr_unittest, spsa

from rig import received, run

ARRAY = spsa.PlanarArray(2, 3)


def outputs(channel, samples, *arguments, truth=None):
    top, sinks = gr.top_block(), [blocks.vector_sink_c() for _ in range(ARRAY.size)]
    top.connect(spsa.signal_source("tone", samples), channel)
    for port, sink in enumerate(sinks):
        top.connect((channel, port), sink)
    if truth:
        top.msg_connect(channel, "truth", truth, "store")
    run(top, *arguments)
    return np.array([sink.data() for sink in sinks])


class qa_element_channel(gr_unittest.TestCase):
    def test_outputs_go_row_by_row_with_the_phases_of_their_path_lengths(self):
        # Ahead and 60° up, the front row is nearer by half a wavelength times cos 60°: a quarter of a turn.
        channel = spsa.element_channel(ARRAY, snr_db=math.inf, motion="still", satellite=spsa.Look(0, 60))
        expected = np.exp(1j * np.pi / 4 * np.repeat([-1, 1], 3))
        np.testing.assert_allclose(outputs(channel, 100), np.tile(expected[:, None], 100), atol=1e-5)

    def test_each_element_has_its_own_noise_at_the_stated_snr(self):
        samples = outputs(spsa.element_channel(ARRAY, snr_db=-3, motion="still"), 20_000)
        np.testing.assert_allclose(np.cov(samples), 10**0.3 * np.eye(6), atol=0.06)

    def test_the_outputs_sum_to_what_upa_channel_gives_on_a_moving_vehicle(self):
        scenario = spsa.Scenario(ARRAY, 1e4, math.inf, elements=spsa.Elements(gain_error_db=1, phase_error_deg=40))
        top, sink = gr.top_block(), blocks.vector_sink_c()
        top.connect(spsa.signal_source("tone", 10_000), spsa.upa_channel(scenario), sink)
        run(top)
        np.testing.assert_allclose(outputs(spsa.element_channel(scenario), 10_000).sum(0), sink.data(), atol=1e-4)

    def test_the_samples_do_not_depend_on_the_buffers(self):
        np.testing.assert_array_equal(*(outputs(spsa.element_channel(ARRAY), 5000, size) for size in (123, 10**6)))

    def test_truth_has_the_direction_and_no_beam(self):
        truth = blocks.message_debug()
        outputs(spsa.element_channel(ARRAY, motion="still", satellite=spsa.Look(0, 60)), 40_000, truth=truth)
        first, _ = received(truth)
        self.assertEqual({key: round(value, 6) for key, value in first.items()}, {"time_s": 0.01, "u": 0.5, "v": 0})

    def test_what_it_cannot_simulate_is_refused(self):
        cases = {
            "latency_s": {"latency_s": 0.1},
            "phase_bits": {"elements": spsa.Elements(phase_bits=4)},
            "at most 256": {"scenario": spsa.PlanarArray(17, 16)},
        }
        for cause, settings in cases.items():
            with self.assertRaisesRegex(spsa.InputError, cause):
                spsa.element_channel(**settings)


if __name__ == "__main__":
    gr_unittest.run(qa_element_channel)
