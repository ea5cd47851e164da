"""What a level meter's data sheet says."""

from dataclasses import dataclass

from .. import checks

MEASURES = ("power", "snr")


@dataclass(frozen=True)
class Meter:
    """A beacon receiver, an RSSI pin or a modem, which reports a smoothed level in dB.

    Attributes:
        rate_hz: reports a second.
        lag_s: the time constant of its smoothing, which the loop refines. With None, the loop measures it.
        measures: "power", which includes the noise, at any offset in dB; or "snr", which does not.
    """

    rate_hz: float
    lag_s: float | None = None
    measures: str = "power"

    def __post_init__(self) -> None:
        checks.number("the meter's rate_hz", self.rate_hz, 1, 1e4)
        if self.lag_s is not None:
            checks.number("the meter's lag_s", self.lag_s, 0, 10)
        checks.one_of("what the meter measures", self.measures, MEASURES)
