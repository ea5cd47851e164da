"""gr_spsa motion: an attitude log as it is understood."""

import sys

import numpy as np

from ..formats.attitude import read_log
from ..settings.build import log_options
from ..settings.setting import Settings
from ..world.motion import LoggedMotion

_BATCH = 10_000


def execute(args: Settings) -> None:
    motion, notes = read_log(args.file, log_options(args))
    print(f"{args.file}: {'; '.join(notes)}", *_summary(motion), sep="\n", file=sys.stderr)
    print("time_s,roll_deg,pitch_deg,yaw_deg")
    # Times that are under a microsecond apart must still differ as printed.
    digits = 9 if (np.diff(motion.time_s) < 2e-6).any() else 6
    for start in range(0, len(motion.time_s), _BATCH):
        rows = slice(start, start + _BATCH)
        lowest = np.array([-180, -180, 0])
        angles = ((motion.angles_deg[rows].round(4) - lowest) % 360 + lowest).round(4) + 0.0  # never -0
        table = np.column_stack([motion.time_s[rows], angles]).tolist()
        sys.stdout.write("".join(f"{t:.{digits}f},{roll:.4f},{pitch:.4f},{yaw:.4f}\n" for t, roll, pitch, yaw in table))


def _summary(motion: LoggedMotion) -> list[str]:
    steps = np.diff(motion.time_s)
    if not steps.size:
        return ["1 attitude, which holds"]
    turns = np.abs((np.diff(motion.angles_deg, axis=0) + 180) % 360 - 180)
    roll, pitch, yaw = (turns / steps[:, None]).max(axis=0)
    return [
        f"{len(motion.time_s):,} attitudes over {motion.duration_s:.6g} s, usually at {1 / np.median(steps):.3g} Hz",
        f"peak rates between rows: roll {roll:.1f}°/s, pitch {pitch:.1f}°/s, yaw {yaw:.1f}°/s",
    ]
