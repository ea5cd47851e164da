"""What a real array and other satellites do to a link budget, with the beam exactly on the wanted satellite."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from .. import checks
from ..array.geometry import Array, PlanarArray
from ..sky.constellation import Constellation
from ..sky.frames import array_to_body
from ..sky.orbits import Geostationary
from ..sky.satellite import Satellite
from .budget import db
from .elements import Elements
from .link import Neighbour
from .sky_view import above_horizon
from .waves import plane_waves

HALF_WAVE = 0.5
_DB = 10 / math.log(10)  # the decibels in a factor of e


class ArrayLines(NamedTuple):
    """Losses of SNR against an ideal array of as many elements, and C/I, which is None with no interference."""

    taper_loss_db: float
    spacing_loss_db: float
    element_loss_db: float
    shifter_loss_db: float
    ci_db: float | None

    @property
    def loss_db(self) -> float:
        return self.taper_loss_db + self.spacing_loss_db + self.element_loss_db + self.shifter_loss_db

    def sinr_db(self, ideal_snr_db: float) -> float:
        snr_db = ideal_snr_db - self.loss_db
        return snr_db if self.ci_db is None else -float(np.logaddexp(-snr_db / _DB, -self.ci_db / _DB)) * _DB


@dataclass(frozen=True)
class Arc:
    """The satellites as the array sees them.

    Attributes:
        wanted, others: the (u, v, w) of the wanted satellite, and of K others.
        powers: each other one's power in the wanted band against the wanted one's, before the elements' pattern.
    """

    wanted: NDArray
    others: NDArray
    powers: NDArray

    @classmethod
    def at_start(
        cls,
        satellite: Satellite,
        neighbours: Sequence[Neighbour],
        mount_deg: tuple[float, ...],
        band_hz: tuple[float, float],
        constellation_db: float,
    ) -> "Arc":
        """For a level vehicle that heads north. `band_hz` is the wanted signal's centre and width."""
        start = np.zeros(1)
        looks = [each.look(start)[0] for each in (satellite, *(neighbour.satellite for neighbour in neighbours))]
        powers = [10 ** (each.power_db / 10) * _share(each, *band_hz) for each in neighbours]
        if isinstance(satellite, Constellation):
            indices, in_view = satellite.in_view(0.0)
            looks += list(in_view[indices != satellite.serving(start)])
            powers += [10 ** (constellation_db / 10)] * (len(looks) - 1 - len(powers))
        cosines = np.array(looks) @ array_to_body(mount_deg)
        return cls(cosines[0], cosines[1:], above_horizon(np.array(looks))[1:] * np.array(powers))

    def lines(self, array: Array, elements: Elements) -> ArrayLines:
        """Means over the elements' errors, and over where the shifters' steps fall as the vehicle turns."""
        alive = 1 - elements.dead(array) / array.size
        spread = math.radians(elements.phase_error_deg) ** 2 + (elements.gain_error_db * math.log(10) / 20) ** 2
        steps = float(np.sinc(2.0**-elements.phase_bits)) ** 2 if elements.phase_bits else 1.0
        coherent = alive**2 * math.exp(-spread)

        def received(nrsp: NDArray | float, coherent: float) -> NDArray | float:
            """What errors take from the beam, they scatter evenly over the sky."""
            return coherent * nrsp + (alive - coherent) / (array.size * array.taper_efficiency)

        peak, stepped_peak = float(received(1.0, coherent)), float(received(1.0, coherent * steps))
        heard = self.powers * elements.pattern(self.others[:, 2]) ** 2
        interference = float((heard * received(_nrsp(array, self.others - self.wanted), coherent * steps)).sum())
        wanted = max(stepped_peak * float(elements.pattern(self.wanted[2])) ** 2, 1e-300)
        # Elements that are closer share their aperture, so the gain along each axis falls with the spacing.
        cell = min(1, array.spacing / HALF_WAVE) if isinstance(array, PlanarArray) else 1
        return ArrayLines(
            taper_loss_db=db(1 / array.taper_efficiency),
            spacing_loss_db=sum(side > 1 for side in array.shape) * db(1 / cell),
            element_loss_db=db(1 / peak),
            shifter_loss_db=db(peak / stepped_peak),
            ci_db=db(wanted) - db(interference) if interference > 1e-30 else None,
        )

    def smallest_side(
        self, square: Callable[[int], Array], elements: Elements, element_snr_db: float, required_db: float
    ) -> int | None:
        """Of the square grids that close the link. Each is tried, since a neighbour passes through nulls and lobes."""
        for side in range(1, checks.MAX_SIDE + 1):
            if self.lines(square(side), elements).sinr_db(element_snr_db + db(side**2)) >= required_db:
                return side
        return None

    def squint_loss_db(self, array: Array, offset: float) -> float:
        """At a frequency this fraction off the one that phase shifters steer for."""
        return db(1 / max(float(_nrsp(array, offset * self.wanted[None])[0]), 1e-30))


def is_crowded(array: Array) -> bool:
    """Whether most elements have another within half a wavelength."""
    return bool(np.median(cKDTree(array.positions).query(array.positions, 2)[0][:, 1]) < 0.99 * HALF_WAVE)


def skew_deg(slot: Geostationary) -> float:
    """From the vertical to a polarisation along the Earth's axis: clockwise for one who faces the satellite."""
    assert slot.site
    latitude, look = math.radians(slot.site.latitude_deg), slot.look(np.zeros(1))[0]
    up, pole = np.array([0, 0, -1]), np.array([math.cos(latitude), 0, -math.sin(latitude)])
    angle = math.atan2(np.cross(up, pole) @ look, up @ pole - (up @ look) * (pole @ look))
    return (math.degrees(angle) + 90) % 180 - 90


def _nrsp(array: Array, apart: NDArray) -> NDArray:
    """Of waves whose cosines are K×3 `apart` from those that the array is steered to."""
    factors = plane_waves(array, apart).array_factors(array.taper / array.taper.sum(), slice(None))
    return np.abs(factors) ** 2


def _share(neighbour: Neighbour, centre_hz: float, width_hz: float) -> float:
    """The part in a band, of a neighbour that is a tone, or else flat and as wide as that band."""
    apart = abs(neighbour.offset_hz - centre_hz) / width_hz
    return float(apart <= 0.5) if neighbour.signal == "tone" else max(0.0, 1 - apart)
