import numpy as np
import pmt
from gnuradio import blocks, gr, gr_unittest, spsa

from rig import Warnings, finish, message, received, tag


def probe(offset, name, samples, **more):
    return tag(offset, "probe", message(probe=name, samples=samples, **more))


def read(samples, tags, count, most=10**7, **settings):
    """The detector's readings, as columns."""
    top, sink, detector = gr.top_block(), blocks.message_debug(), spsa.power_detector(**settings)
    top.connect(blocks.vector_source_c(samples, False, 1, tags), detector)
    top.msg_connect(detector, "power", sink, "store")
    top.start(most)
    finish(top)
    messages = received(sink)
    columns = {key: np.concatenate([found[key] for found in messages]) for key in messages[0]}
    assert len(columns["probe"]) == count
    return columns


class qa_power_detector(gr_unittest.TestCase):
    def test_readings_cover_exactly_each_dwell_at_any_buffer_size(self):
        random = np.random.default_rng(0)
        samples = (random.standard_normal(40_000) + 1j * random.standard_normal(40_000)).astype(np.complex64)
        dwells = [(3, 11), (14, 1000), (2000, 20_001), (39_000, 1000)]
        tags = [probe(start, name, length) for name, (start, length) in enumerate(dwells)]
        expected = [
            np.mean(np.abs(samples[start + 10 : start + length].astype(complex)) ** 2) for start, length in dwells
        ]
        runs = [read(samples, tags, 4, most, guard=10) for most in (10**7, 1000, 13)]
        np.testing.assert_allclose(runs[0]["power"], expected, rtol=1e-12)
        self.assertEqual(runs[0]["end"].tolist(), [start + length for start, length in dwells])
        self.assertEqual(len({run["power"].tobytes() for run in runs}), 1)

    def test_a_dwell_that_is_cut_short_or_reported_lost_reads_nan(self):
        tags = [probe(0, 0, 100), probe(50, 1, 100), probe(200, 2, 100), probe(250, 2, 0), probe(300, 3, 100)]
        readings = read(np.full(400, 2), tags, 4)
        np.testing.assert_array_equal([readings["probe"], readings["power"]], [[0, 1, 2, 3], [np.nan, 4, np.nan, 4]])

    def test_a_malformed_tag_is_logged_and_passed_over(self):
        with Warnings() as warnings:
            readings = read(np.ones(30), [tag(0, "probe", pmt.PMT_T), probe(5, 1, -4), probe(10, 2, 10)], 1)
        self.assertEqual(readings["probe"].tolist(), [2])
        self.assertIn("`samples` must be", warnings)

    def test_a_band_reads_a_beacon_beside_a_stronger_neighbour_and_a_dc_spike(self):
        time_s = np.arange(3000) / 1e6
        beacon = np.repeat([1, 2, 3], 1000) * np.exp(2j * np.pi * 100_300 * time_s)
        samples = beacon + 100 + 100 * np.exp(2j * np.pi * 150_700 * time_s)
        tags = [probe(1000 * name, name, 1000) for name in range(3)]
        readings = read(samples, tags, 3, 77, band_hz=(90e3, 110e3), sample_rate=1e6)
        np.testing.assert_allclose(readings["power"], [1, 4, 9], rtol=1e-3)

    def test_a_band_takes_its_share_of_white_noise(self):
        random = np.random.default_rng(1)
        samples = random.standard_normal(200_000) + 1j * random.standard_normal(200_000)
        readings = read(samples, [probe(0, 0, 200_000)], 1, band_hz=(-5e5, -2.5e5), sample_rate=1e6)
        self.assertAlmostEqual(readings["power"][0], 2 / 4, delta=0.015)

    def test_after_a_decimator_dwells_shrink_and_times_do_not(self):
        readings = read(
            np.repeat([1, 5], 25), [probe(0, 0, 100, start=0), probe(25, 1, 100, start=100)], 2, decimation=4
        )
        np.testing.assert_array_equal([readings["power"], readings["end"]], [[1, 25], [100, 200]])

    def test_an_impossible_band_is_refused(self):
        for settings in (
            {"band_hz": (1, 2)},
            {"band_hz": (2, 1), "sample_rate": 8},
            {"band_hz": (0, 5), "sample_rate": 8},
        ):
            with self.assertRaisesRegex(spsa.InputError, "band_hz"):
                spsa.power_detector(**settings)


if __name__ == "__main__":
    gr_unittest.run(qa_power_detector)
