"""A satellite that is silent between bursts, through the real flowgraph and a real decoder."""

import os
import shutil
import subprocess

import numpy as np
import pytest

from support import gr_spsa, shared

RATE = 48_000


def frames(path):
    words = f"gr_satellites PicSat --iq --samp_rate {RATE} --hexdump --throttle --rawfile".split()
    settings = os.environ | {"HOME": str(path.parent)}  # where it writes its configuration
    decoder = subprocess.run([*words, path], capture_output=True, text=True, timeout=200, env=settings, check=True)
    return decoder.stdout.count("pdu length")


@pytest.mark.skipif(not shutil.which("gr_satellites"), reason="gr-satellites is not installed")
def test_each_burst_is_caught_early_enough_to_decode(tmp_path):
    recording = np.fromfile(shared("recordings/picsat_9k6_48k.cf32"), np.complex64)
    silence = np.zeros(int(2.5 * RATE), np.complex64)
    # PicSat's first two transmissions, of 1.9 s and 1.5 s. In each silence the car turns by three beam widths.
    bursts = [recording[int(start * RATE) : int(stop * RATE)] for start, stop in [(0.36, 2.31), (2.37, 3.91)]]
    sent = np.concatenate([silence, bursts[0], silence, bursts[1], silence[: RATE // 4]])
    sent.tofile(tmp_path / "sent.cf32")
    snr_db = -3 + 10 * np.log10(np.mean(np.abs(sent) ** 2) / np.mean(np.abs(bursts[0]) ** 2))  # −3 dB in a burst
    run = gr_spsa(
        *f"run --array 8x8 --snr {snr_db:.2f} --sample-rate {RATE} --dwell 240 --look 180,50".split(),
        *("--motion", shared("motion/car.csv"), "--signal", tmp_path / "sent.cf32", "--iq-out", tmp_path / "out.cf32"),
    )
    assert run.returncode == 0, run.stderr
    offered, received = frames(tmp_path / "sent.cf32"), frames(tmp_path / "out.cf32")
    assert offered > 30
    assert received >= offered - 2 * len(bursts)
