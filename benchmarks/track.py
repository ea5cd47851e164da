"""gr_spsa track in real time on the stand-in equipment: its loss, how soon it mutes, and whether its memory grows.

    python benchmarks/track.py [SECONDS]

A 16×16 array at −10 dB an element turns at 5°/s, and its meter gives 100 levels a second. The loss is the stand-in's
own, probing included. The floods last SECONDS (default 120). It ends with status 1 if a loss is over 0.4 dB.
"""

import multiprocessing
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
from track_rig import Roof, udp_to

SPAN_S, SILENCE_S, SILENCES = 10, 2, 3
MOST_LOSS_DB = 0.4


def loss_db(equipment, seconds):
    gain_s, time_s = equipment.gain_s, equipment.time_s
    time.sleep(seconds)
    return -10 * np.log10((equipment.gain_s - gain_s) / (equipment.time_s - time_s))


def seconds_until(roof, transmit):
    began = time.monotonic()
    while roof.switches()[-1:] != [transmit] and time.monotonic() < began + 60:
        time.sleep(0.002)
    return time.monotonic() - began


def flood(*ports):
    """About 4 MB a second of random bytes on each port."""
    random, senders = np.random.default_rng(0), list(map(udp_to, ports))
    while multiprocessing.parent_process().is_alive():
        time.sleep(0.001)
        for send in 4 * senders:
            send(random.bytes(1200))


def through_silences(roof):
    equipment = roof.equipment
    print(f"  transmits {seconds_until(roof, True):.1f} s after the start")
    losses = [loss_db(equipment, SPAN_S)]
    print(f"  loses {losses[0]:.2f} dB")
    for _ in range(SILENCES):
        seconds_until(roof, True)
        meter, equipment.on_level = equipment.on_level, None
        time.sleep(max(SILENCE_S - (muted_s := seconds_until(roof, False)), 0))
        equipment.on_level = meter
        losses.append(loss_db(equipment, SPAN_S))
        print(f"  mutes {1e3 * muted_s:.0f} ms into a silence, and loses {losses[-1]:.2f} dB from its end on")
    return losses


def under_floods(roof, seconds):
    process, losses, sizes = psutil.Process(roof.process.pid), [], []
    flooder = multiprocessing.get_context("spawn").Process(target=flood, args=(roof.level, roof.attitude), daemon=True)
    flooder.start()
    for _ in range(4):
        losses.append(loss_db(roof.equipment, seconds / 4))
        sizes.append(process.memory_info().rss)
    flooder.terminate()
    print("  under floods, by quarters, loses", *(f"{loss:.2f}" for loss in losses), "dB")
    print("  and holds", *(f"{size / 1e6:.1f}" for size in sizes), f"MB: a ratio of {sizes[-1] / sizes[0]:.3f}")
    return losses


def main():
    losses = []
    for has_sensor in False, True:
        print("With" if has_sensor else "Without", "an attitude sensor, it")
        with tempfile.TemporaryDirectory() as folder, Roof(Path(folder), (16, 16)) as roof:
            sensor = f"--attitude udp:{roof.attitude} --satellite geo:10E" if has_sensor else ""
            with roof.track(f"{roof.meter} {sensor} --log-limit 1"):
                losses += through_silences(roof)
                if has_sensor:
                    losses += under_floods(roof, float(sys.argv[1]) if sys.argv[1:] else 120)
    return int(max(losses) > MOST_LOSS_DB)


if __name__ == "__main__":
    sys.exit(main())
