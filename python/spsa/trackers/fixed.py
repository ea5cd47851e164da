"""No tracking, for comparison."""

from .base import Probe, Tracker

_PROBES_AT_ONCE = 4  # fewer round trips; nothing depends on the readings


class Fixed(Tracker):
    """Holds the beam at boresight, or where it was pointed or expects the satellite. It never claims a lock."""

    has_lock_test = False

    def expect(self, u: float, v: float, within_deg: float) -> None:
        super().expect(u, v, within_deg)
        self.direction = u, v

    def ask(self) -> list[Probe]:
        weights = self.weights
        return [Probe(weights, self.dwell) for _ in range(_PROBES_AT_ONCE)]

    def tell(self, probe: Probe, power: float, time: float) -> None:
        pass
