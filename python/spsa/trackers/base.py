"""What every tracker is."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from .. import checks
from ..array.geometry import Array

ACQUIRING, LOCKED, COASTING = STATES = ("acquiring", "locked", "coasting")


@dataclass(frozen=True, eq=False, slots=True)
class Probe:
    """Weights, in the array's shape, to hold for so many samples. Probes compare by identity, so they can key a dict.

    `beam` is the index of the stored beam with these weights, on an array that selects from a codebook.
    """

    weights: NDArray
    samples: int
    beam: int | None = None


class _ReasonOfState:
    """The reason of a tracker that gives none. Unlike a property, it lets a subclass assign its own."""

    def __get__(self, tracker: "Tracker | None", owner: type) -> str:
        return {ACQUIRING: "searching", COASTING: "signal-lost"}.get(getattr(tracker, "state", ""), "")


class Tracker(ABC):
    """Finds and follows a satellite from readings alone. Subclass it to bring an algorithm of your own.

    Attributes:
        direction: the best estimate, in direction cosines (u, v).
        state: "acquiring", "locked" or "coasting".
        reason: a short code, such as "no-signal", for why it is not locked or doubts its lock; otherwise empty.
        evidence: a sentence with the figures behind `reason`, or empty.
        snr_db: the estimated SNR at one element, or NaN where the algorithm cannot tell.
        error_deg: the estimated rms pointing error, without the perturbation; NaN where the algorithm cannot tell.
        phase_loss_db: the estimated loss from errors of the elements' phases; NaN where the algorithm cannot tell.
        fade_db: how far the latest readings are surely under the signal's usual level; NaN where it cannot tell.
        calibration: the Calibration that it has measured, or None.
        dwell: the usual dwell in samples. It may be changed between calls.
        samples_per_look: the samples that make one independent look at the noise. It is 1 for the power of the whole
            band; the loop sets it from the readings of any other detector.
        relative_readings: whether noise alone reads 1 for each element that is on, as it does from a detector that
            measures against the noise beside the signal. The loop sets it too.
        steers: whether it can aim a probe again while that plays, through `steer`.
        ahead_s: how much later than the latest reading's time `direction` holds, and `expect` is taken to. A tracker
            that follows an attitude sensor keeps up with its latest sample.
        has_lock_test: whether `state` rests on the readings.
    """

    has_lock_test = True
    steers = False
    ahead_s = 0.0
    samples_per_look = 1.0
    relative_readings = False
    error_deg = phase_loss_db = fade_db = math.nan
    calibration: Any = None
    reason: Any = _ReasonOfState()
    evidence: Any = ""

    def __init__(self, array: Array, sample_rate: float = 1e6, dwell: int = 1000, seed: int = 0) -> None:
        self.array = array
        self.sample_rate = checks.sample_rate(sample_rate)
        self.dwell = checks.whole("dwell", dwell, 1, checks.MAX_DWELL)
        self.seed = checks.whole("seed", seed, 0, checks.MAX_SEED)
        self.direction = (0.0, 0.0)
        self.state = ACQUIRING
        self.snr_db = math.nan

    @abstractmethod
    def ask(self) -> list[Probe]:
        """The next probes, in order. It may be empty only while earlier probes are unanswered."""

    @abstractmethod
    def tell(self, probe: Probe, power: float, time: float) -> None:
        """Take a probe's linear mean power, read around `time` seconds. NaN says that the reading was lost."""

    @property
    def weights(self) -> NDArray:
        """The full array's best weights now, without perturbation."""
        return self.array.steering(*self.direction)

    def point(self, u: float, v: float) -> None:
        """Start from this direction. It is called before the first ask()."""
        self.direction = checks.direction("direction", (u, v))

    def tell_attitude(self, array_to_world: NDArray, time: float) -> None:  # noqa: B027
        """Take an inertial sensor's 3×3 rotation of the array at `time` seconds. Most algorithms ignore it."""

    def steer(self, probe: Probe, time: float) -> NDArray | None:
        """Better weights for a probe that is playing, to hold around `time` seconds; None to keep those that it has.

        A loop that calls it must apply them, and should call it at even steps through the probe.
        """
        return None

    def expect(self, u: float, v: float, within_deg: float) -> None:
        """The wanted satellite is within this cone, and nothing outside it counts. It may be called often."""
        checks.direction("the expected direction", (u, v))
        checks.positive("within_deg", within_deg, 180)

    def reject(self) -> None:  # noqa: B027
        """The satellite that is locked on is not the wanted one."""

    def confirm(self) -> None:  # noqa: B027
        """The satellite that is locked on is the wanted one."""


def usable(power: float) -> bool:
    """Whether a reading says anything: a receiver always has noise, so zero is as void as NaN."""
    return 0 < power < math.inf
