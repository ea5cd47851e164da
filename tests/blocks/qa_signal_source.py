import tempfile
from pathlib import Path

import numpy as np
from gnuradio import blocks, gr, gr_unittest, spsa

from rig import run


def play(*arguments, **settings):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(spsa.signal_source(*arguments, **settings), sink)
    run(top)
    return np.array(sink.data(), np.complex64)


class qa_signal_source(gr_unittest.TestCase):
    def test_a_built_in_signal_has_the_length_and_power_asked_for(self):
        np.testing.assert_array_equal(play("tone", 1234, power=4), np.full(1234, 2))

    def test_a_recording_plays_once_or_is_repeated_to_length(self):
        samples = np.exp(0.3j * np.arange(1000)).astype(np.complex64)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "recording.cf32")
            samples.tofile(path)
            np.testing.assert_array_equal(play(path), samples)
            np.testing.assert_array_equal(play(str(path), 2500), np.tile(samples, 3)[:2500])


if __name__ == "__main__":
    gr_unittest.run(qa_signal_source)
