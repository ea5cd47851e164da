"""How the time to read an attitude log grows with its size: python benchmarks/logs.py [--rows N]

Each format is read at one size and at ten times that. The times are CPU seconds, the best of three.
"""

import argparse
import sys
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from formats import made_logs
from gnuradio import spsa


def spreadsheet(rows):
    start = datetime(2024, 5, 9)
    dated = [(f"{start + timedelta(seconds=time_s):%d/%m/%Y %H:%M:%S.%f}", *angles) for time_s, *angles in rows]
    return made_logs.table(dated, "Time;Roll (°);Pitch (°);Heading (°)", ";").replace(".", ",").encode("utf-16")


def nmea(rows):
    lines = (f"{t:.2f} {made_logs.sentence(f'PSXN,23,{roll},{pitch},{yaw},0')}\n" for t, roll, pitch, yaw in rows)
    return "".join(lines).encode()


FORMATS = {
    "CSV": lambda rows: made_logs.table(rows).encode(),
    "UTF-16 with dates": spreadsheet,
    "NMEA": nmea,
    "ULog": made_logs.ulog,
    "DataFlash": made_logs.dataflash,
    "MAVLink": lambda rows: made_logs.tlog(made_logs.mavlink_frames(rows)),
}


def reading_s(path, count):
    times = []
    for _ in range(3):
        start = time.process_time()
        motion = spsa.read_motion(path)
        times.append(time.process_time() - start)
        assert len(motion.time_s) == count
    return min(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=20_000, help="attitudes in the smaller log")
    count = parser.parse_args().rows
    print(f"{'format':18} {count:>10,} {10 * count:>10,}  ratio")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log"
        for name, make in FORMATS.items():
            times = []
            for size in count, 10 * count:
                path.write_bytes(make(made_logs.known(size, 0.02)))
                times.append(reading_s(path, size))
            print(f"{name:18} {times[0]:8.3f} s {times[1]:8.3f} s {times[1] / times[0]:6.1f}", flush=True)


if __name__ == "__main__":
    main()
