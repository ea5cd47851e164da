"""Does a throttled run at 1 MS/s and 1,000 readings a second keep real time with the live view open?

It runs examples/moving_vehicle.grc, demodulator and constellation included, first with its window hidden and then
with it open. Each is measured throttled, as shipped, and with the throttle lifted, which shows the margin.
The exit status is 1 if the throttled run with the window open falls behind.

    python benchmarks/live_view.py [--seconds 10]

With no display, it draws offscreen.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WARM_UP_S = 2.0
REAL_TIME = 0.99  # the throttle releases samples in pieces, so the ratio is known to about 1%


def measure(app, top, seconds, shown, throttled):
    from PyQt5 import QtCore

    def pass_time(duration_s):
        QtCore.QTimer.singleShot(round(1000 * duration_s), app.quit)
        app.exec_()
        stream_s = top.channel.channel.position / top.samp_rate
        return time.perf_counter(), time.process_time(), time.thread_time(), stream_s, top.view.widget.redraws

    if not throttled:
        top.throttle.set_sample_rate(1e12)
    top.resize(1280, 580)
    top.setVisible(shown)
    top.start()
    before, after = pass_time(WARM_UP_S), pass_time(seconds)
    top.stop()
    top.wait()
    top.hide()
    wall_s, cpu_s, window_s, stream_s, redraws = (end - start for start, end in zip(before, after, strict=True))
    print(
        f"{'open' if shown else 'hidden':8}{'yes' if throttled else 'no':>10}{stream_s / wall_s:15.3f}"
        f"{cpu_s / stream_s:14.2f}{window_s / wall_s:14.0%}{redraws / wall_s:12.1f}  {top.beamformer.tracker.state}"
    )
    return stream_s / wall_s


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=10.0, help="of each of the four runs (default: 10)")
    seconds = parser.parse_args().seconds
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    sys.path.insert(0, str(ROOT / "tests"))
    import companion
    from PyQt5 import QtWidgets

    app = QtWidgets.QApplication([])
    graph = companion.load(ROOT / "examples" / "moving_vehicle.grc")
    print(f"{'window':8}{'throttled':>10}{'stream / wall':>15}{'CPU / stream':>14}{'drawing':>14}{'redraws/s':>12}")
    with tempfile.TemporaryDirectory() as folder:
        pace = {
            (shown, throttled): measure(app, companion.build(graph, folder), seconds, shown, throttled)
            for shown in (False, True)
            for throttled in (True, False)
        }
    kept = pace[True, True] >= REAL_TIME
    print(f"With the view open it {'keeps' if kept else 'does NOT keep'} real time.")
    print(f"Unthrottled, it runs at {pace[True, False] / pace[False, False]:.2f} of its speed with the window hidden.")
    return 0 if kept else 1


if __name__ == "__main__":
    sys.exit(main())
