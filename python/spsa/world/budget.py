"""The downlink budget, in the textbook's decibel forms."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import checks
from ..array.geometry import SPEED_OF_LIGHT
from ..errors import InputError
from ..sky.satellite import Satellite

BOLTZMANN_DB = 10 * math.log10(1.380649e-23)  # dBW/K/Hz
IDEAL_PATTERN = 1.0  # a flat aperture's projected area falls as cos θ


class BudgetLines(NamedTuple):
    """A budget worked out for one array and one place of the satellite.

    Attributes:
        element_snr_db: at one element's boresight, which is what a scenario's `snr_db` means.
        output_snr_db: of a beam on the satellite, with equal weights and independent noise.
        margin_db, elements_needed: against the required SNR, or None without one.
    """

    path_loss_db: float
    element_cn0_db_hz: float
    element_snr_db: float
    array_gain_db: float
    scan_loss_db: float
    array_gt_db_k: float
    output_cn0_db_hz: float
    output_snr_db: float
    margin_db: float | None
    elements_needed: int | None


@dataclass(frozen=True)
class Budget:
    """The figures of a link, as data sheets give them.

    Attributes:
        eirp_dbw: the satellite's, towards the terminal, of the signal that is received.
        element_gt_db_k: one element's gain over the system's noise temperature, at boresight.
        losses_db: air, polarisation and whatever else is not path or scan loss.
        required_db: the output SNR that closes the link.
        range_km: for a satellite that is given by look angles alone.
    """

    eirp_dbw: float
    carrier_hz: float
    element_gt_db_k: float
    losses_db: float = 0.0
    required_db: float | None = None
    range_km: float | None = None

    def __post_init__(self) -> None:
        checks.number("--eirp (eirp_dbw)", self.eirp_dbw, -100, 150)
        checks.number("--carrier (carrier_hz)", self.carrier_hz, 1e3, 1e13)
        checks.number("--element-gt (element_gt_db_k)", self.element_gt_db_k, -100, 100)
        checks.number("--losses (losses_db)", self.losses_db, 0, 300)
        if self.required_db is not None:
            checks.number("--required (required_db)", self.required_db, -100, 300)
        if self.range_km is not None:
            checks.number("--range-km (range_km)", self.range_km, 1e-3, 1e11)

    def range_m(self, satellite: Satellite, time_s: float = 0.0) -> float:
        """The satellite's own range, or else the stated one."""
        own = satellite.range_m(np.array([time_s]))
        if own is not None and self.range_km is not None:
            raise InputError("give --range-km (range_km) or --satellite, which has a range of its own, not both")
        if own is not None:
            return float(own[0])
        if self.range_km is None:
            raise InputError("a link budget needs a range: give --range-km (range_km), or --satellite with --site")
        return self.range_km * 1e3

    def path_loss_db(self, range_m: float) -> float:
        """In free space: 20 log(4πdf/c)."""
        return 20 * math.log10(4 * math.pi * range_m * self.carrier_hz / SPEED_OF_LIGHT)

    def element_snr_db(self, range_m: float, bandwidth_hz: float) -> float:
        """At one element's boresight: EIRP + G/T − L − losses − k − B."""
        received_db = self.eirp_dbw + self.element_gt_db_k - self.path_loss_db(range_m) - self.losses_db
        return received_db - BOLTZMANN_DB - db(checks.positive("bandwidth_hz", bandwidth_hz))

    def lines(
        self,
        range_m: float,
        bandwidth_hz: float,
        elements: int,
        cosine: float = 1.0,
        pattern_exponent: float | None = None,
    ) -> BudgetLines:
        """For a satellite whose angle θ from boresight has this `cosine`, and an element's gain of cos θ to a power."""
        if cosine < 1e-9:
            raise InputError("the satellite is in the array's plane or behind it, where its elements receive nothing")
        element_snr_db = self.element_snr_db(range_m, bandwidth_hz)
        gain_db = db(checks.whole("elements", elements, 1))
        scan_loss_db = (IDEAL_PATTERN if pattern_exponent is None else pattern_exponent) * db(1 / min(cosine, 1))
        output_snr_db = element_snr_db + gain_db - scan_loss_db
        margin_db = None if self.required_db is None else output_snr_db - self.required_db
        return BudgetLines(
            path_loss_db=self.path_loss_db(range_m),
            element_cn0_db_hz=element_snr_db + db(bandwidth_hz),
            element_snr_db=element_snr_db,
            array_gain_db=gain_db,
            scan_loss_db=scan_loss_db,
            array_gt_db_k=self.element_gt_db_k + gain_db - scan_loss_db,
            output_cn0_db_hz=output_snr_db + db(bandwidth_hz),
            output_snr_db=output_snr_db,
            margin_db=margin_db,
            elements_needed=None if margin_db is None else elements_needed(gain_db - margin_db),
        )


def db(ratio: float) -> float:
    return 10 * math.log10(ratio)


def elements_needed(gain_db: float) -> int | None:
    """None where the count passes any that could be built, and a float's precision."""
    return max(1, math.ceil(10 ** (gain_db / 10) * (1 - 1e-12))) if gain_db < 120 else None
