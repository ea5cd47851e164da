"""gr_spsa track in real time on the stand-in equipment: its loss, how soon it mutes, and whether its memory grows.

    python benchmarks/track.py [SECONDS]

A 16×16 array at −10 dB an element turns at 5°/s, and its meter gives 100 levels a second. The loss is the stand-in's
own, probing included. The last case lasts SECONDS (default 120).
"""

import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
from track_rig import Roof, udp_to

SPAN_S, SILENCE_S = 10, 2


def loss_db(equipment, seconds):
    gain_s, time_s = equipment.gain_s, equipment.time_s
    time.sleep(seconds)
    return -10 * np.log10((equipment.gain_s - gain_s) / (equipment.time_s - time_s))


def seconds_until(roof, transmit):
    began = time.monotonic()
    while roof.switches()[-1:] != [transmit] and time.monotonic() < began + 60:
        time.sleep(0.002)
    return time.monotonic() - began


def flood(roof, calm):
    """About 4 MB a second of random bytes on each port."""
    random, senders = np.random.default_rng(0), [udp_to(roof.level), udp_to(roof.attitude)]
    while not calm.wait(0.001):
        for send in 4 * senders:
            send(random.bytes(1200))


def through_a_silence(roof):
    equipment = roof.equipment
    print(f"  transmits {seconds_until(roof, True):.1f} s after the start")
    print(f"  loses {loss_db(equipment, SPAN_S):.2f} dB")
    seconds_until(roof, True)
    meter, equipment.on_level = equipment.on_level, None
    print(f"  mutes {1e3 * (muted_s := seconds_until(roof, False)):.0f} ms after the meter falls silent")
    time.sleep(max(SILENCE_S - muted_s, 0))
    equipment.on_level = meter
    print(f"  loses {loss_db(equipment, SPAN_S):.2f} dB from the moment that it returns")


def under_floods(roof, seconds):
    calm, process = threading.Event(), psutil.Process(roof.process.pid)
    threading.Thread(target=flood, args=(roof, calm), daemon=True).start()
    losses, sizes = zip(
        *((loss_db(roof.equipment, seconds / 4), process.memory_info().rss) for _ in range(4)), strict=True
    )
    calm.set()
    print("  under floods, by quarters, loses", *(f"{loss:.2f}" for loss in losses), "dB")
    print("  and holds", *(f"{size / 1e6:.1f}" for size in sizes), f"MB: a ratio of {sizes[-1] / sizes[0]:.3f}")


def main():
    for has_sensor in False, True:
        print("With" if has_sensor else "Without", "an attitude sensor, it")
        with tempfile.TemporaryDirectory() as folder, Roof(Path(folder), 16) as roof:
            sensor = f"--attitude udp:{roof.attitude} --satellite geo:10E" if has_sensor else ""
            with roof.track(f"{roof.meter} {sensor} --log-limit 1"):
                through_a_silence(roof)
                if has_sensor:
                    under_floods(roof, float(sys.argv[1]) if sys.argv[1:] else 120)


if __name__ == "__main__":
    main()
