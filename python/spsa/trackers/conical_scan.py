"""Conical scan, as a baseline."""

import math

from .. import checks
from ..array.geometry import PlanarArray
from .scanning import Direction, Scanning

_FARTHEST = 0.5  # beam widths; no turn of the cone can measure a larger error


class ConicalScan(Scanning):
    """Runs the beam round the estimate, and steers by the first harmonic of the readings. It has no rate estimate.

    Args:
        squint: the cone's radius, in beam widths (peak to first null).
        gain: the share of the measured error that each turn corrects.
        points: probes in a turn.
        grid_loss_db, max_angle_deg, drop_db: of the search; see Scanning.
    """

    def __init__(
        self,
        array: PlanarArray,
        sample_rate: float = 1e6,
        dwell: int = 1000,
        seed: int = 0,
        *,
        squint: float = 0.08,
        gain: float = 0.4,
        points: int = 4,
        grid_loss_db: float = 3.0,
        max_angle_deg: float = 90.0,
        drop_db: float = 8.0,
    ) -> None:
        super().__init__(array, sample_rate, dwell, seed, grid_loss_db, max_angle_deg, drop_db)
        self._squint = checks.number("squint", squint, 1e-3, 0.5)
        self._gain = checks.positive("gain", gain, 2)
        points = checks.whole("points", points, 3, 64)
        self._cone = [(math.cos(math.tau * k / points), math.sin(math.tau * k / points)) for k in range(points)]

    def _round(self) -> list[Direction]:
        (u, v), (width_u, width_v) = self.direction, self.widths
        return [(u + self._squint * width_u * x, v + self._squint * width_v * y) for x, y in self._cone]

    def _follow(self, powers: list[float]) -> None:
        # The beam is about exp(−a x²), with x in widths, so the readings swing by 2 a × squint × error × level.
        level = sum(power / len(powers) for power in powers) - self.floor
        moved = list(self.direction)
        for axis, count in enumerate(self.array.shape):
            if count > 1:
                swing = 2 / len(powers) * sum(y / level * at[axis] for y, at in zip(powers, self._cone, strict=True))
                error = swing / (2 * self._squint * math.pi**2 * (1 - count**-2) / 3)
                moved[axis] += self._gain * min(max(error, -_FARTHEST), _FARTHEST) * self.widths[axis]
        self.move_to(*moved)
