import tempfile
import time
import unittest
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, gr_unittest, spsa

from rig import finish, run
from support import wait_until

RAMP = (np.arange(400_000) * (1 - 1j)).astype(np.complex64)
NAMES = ["out.cf32", *(["out.sigmf-data", "out.sigmf"] if find_spec("sigmf") else [])]


def read(path):
    """Through SigMF's own library, which also checks the hash."""
    if path.suffix == ".cf32":
        return np.fromfile(path, np.complex64)
    import sigmf

    return sigmf.fromfile(str(path)).read_samples()


class Portions(gr.sync_block):
    """Gives RAMP up to `limit`, so that the buffer is empty at an unlock(), where GNU Radio itself would drop it."""

    def __init__(self):
        gr.sync_block.__init__(self, "portions", None, [np.complex64])
        self.given = self.limit = 0

    def work(self, inputs, outputs):
        samples = RAMP[self.given : self.limit][: len(outputs[0])]
        outputs[0][: len(samples)] = samples
        self.given += len(samples)
        time.sleep(0.001)
        return len(samples)


class qa_recording_sink(gr_unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def wire(self, name, samples, *between, **settings):
        self.top, self.source = gr.top_block(), blocks.vector_source_c(samples)
        self.sink = spsa.recording_sink(self.folder / name, **settings)
        self.top.connect(self.source, *between, self.sink)

    @unittest.skipUnless(find_spec("sigmf"), "it needs the sigmf extra")
    def test_sigmf_holds_the_samples_the_rate_and_the_carrier(self):
        import sigmf

        self.wire("out.sigmf-meta", RAMP, sample_rate=48e3, carrier_hz=437e6)
        run(self.top)
        recording = sigmf.fromfile(str(self.folder / "out.sigmf-meta"))
        np.testing.assert_array_equal(recording.read_samples(), RAMP)
        self.assertEqual(recording.get_global_field("core:sample_rate"), 48e3)
        self.assertEqual(recording.get_captures()[0]["core:frequency"], 437e6)
        self.assertEqual({path.name for path in self.folder.iterdir()}, {"out.sigmf-meta", "out.sigmf-data"})

    def test_lock_and_unlock_lose_nothing(self):
        for name in NAMES:
            with self.subTest(name):
                source, self.top = Portions(), gr.top_block()
                sink = spsa.recording_sink(self.folder / name)
                self.top.connect(source, sink)
                self.top.start()
                for limit in (1, 20_000, len(RAMP)):
                    source.limit = limit
                    wait_until(lambda sink=sink, limit=limit: sink.samples == limit)
                    self.top.lock()
                    self.top.unlock()
                self.top.stop()
                finish(self.top)
                np.testing.assert_array_equal(read(self.folder / name), RAMP)

    def test_the_file_is_whole_at_each_stop_and_a_new_start_goes_on(self):
        for name in NAMES:
            with self.subTest(name):
                self.wire(name, RAMP[:1001])
                run(self.top)
                np.testing.assert_array_equal(read(self.folder / name), RAMP[:1001])
                self.source.set_data(RAMP[1001:5000])
                run(self.top)
                np.testing.assert_array_equal(read(self.folder / name), RAMP[:5000])

    def test_an_older_file_stays_until_the_new_one_is_whole(self):
        (self.folder / "out.cf32").write_bytes(b"older")
        self.wire("out.cf32", RAMP, blocks.throttle(gr.sizeof_gr_complex, 1e4))
        self.top.start()
        wait_until(lambda: self.sink.samples)
        during = (self.folder / "out.cf32").read_bytes()
        self.top.stop()
        finish(self.top)
        self.assertEqual(during, b"older")
        np.testing.assert_array_equal(read(self.folder / "out.cf32"), RAMP[: self.sink.samples])

    @unittest.skipUnless(Path("/dev/full").exists(), "it needs /dev/full")
    def test_a_full_disk_stops_the_run_and_says_so(self):
        self.wire("/dev/full", RAMP)
        self.source.set_repeat(True)
        run(self.top)
        self.assertEqual(self.sink.fault, "recording_sink: cannot write /dev/full: No space left on device")

    def test_a_bad_name_is_refused_before_the_run(self):
        taken = self.folder / "in.cf32"
        for name, cause in {"no/out.cf32": "no folder", "out.wav": "raw complex64", "in.cf32": "an input"}.items():
            with self.assertRaisesRegex(spsa.InputError, cause):
                spsa.recording_sink(self.folder / name, inputs=["", taken])


if __name__ == "__main__":
    gr_unittest.run(qa_recording_sink)
