"""What the live view and the plots show alike: the words for a lock, and the sky.

Every round picture is seen from above, with its first axis (forward, or north) up and its second (left, or west) to
the left. A direction lies at its cosines along those two, so an array that is level and heads north has one sky.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import cKDTree

from ..array.geometry import Array, PlanarArray
from ..sky.frames import look_vector, unit_vector
from ..trackers.base import ACQUIRING, COASTING, LOCKED
from ..world.score import ON_NOTHING, ON_OTHER
from ..world.waves import plane_waves

NO_LOCK_TEST, UNTESTED_OFF = "no lock test", "no lock test: off the satellite"
LOCKED_OFF, LOCKED_ON_OTHER = "locked off the satellite", "locked on another satellite"
MAY_TRANSMIT, MUTED = "may transmit", "muted"
_RIGHT, _WAITING, _WRONG = "#46c46e", "#f2b134", "#f0455f"
STATUS_COLOURS = {
    ACQUIRING: _WAITING,
    LOCKED: _RIGHT,
    COASTING: "#b08cf0",
    NO_LOCK_TEST: "#8fa3bf",
    UNTESTED_OFF: _WRONG,
    LOCKED_OFF: _WRONG,
    LOCKED_ON_OTHER: _WRONG,
    MUTED: _WAITING,
    MAY_TRANSMIT: _RIGHT,
}
ESTIMATE, NEIGHBOUR = "#4fd8ff", "#ffe45c"
GLOW = ["#05060a", "#2a1153", "#7a1c6c", "#c8404e", "#f57d15"]  # it stops short of white, so that marks show on it
FLOOR_DB = -30
RINGS_DEG = (30, 60)
COMPASS_POINTS = {"N": (1, 0), "E": (0, -1), "S": (-1, 0), "W": (0, 1)}
FEW_NEIGHBOURS = 12  # more get smaller marks
AROUND = np.linspace(0, math.tau, 91)
_LONGEST_STEP = 0.25  # in cosines; a longer one is the jump of a search
_PHASORS_AT_ONCE = 2**18
_ELEMENT_PIXELS = 384


def verdict(state: str, has_lock_test: bool, locked_on: str) -> str:
    """What to call a tracker's state. `locked_on` is what its beam is truly on, or "" where that is unknown."""
    if not has_lock_test:
        return UNTESTED_OFF if locked_on in (ON_OTHER, ON_NOTHING) else NO_LOCK_TEST
    return {ON_OTHER: LOCKED_ON_OTHER, ON_NOTHING: LOCKED_OFF}.get(locked_on, state) if state == LOCKED else state


def pattern_db(array: Array, weights: NDArray) -> NDArray:
    """The gain against that of the active elements in phase, at [u, v] over −1 to 1. NaN beyond the horizon."""
    count = int(np.clip(8 * np.ptp(array.positions, axis=0).max(), 161, 257))  # four points to a beamwidth
    axis = (2 * np.arange(count) + 1) / count - 1
    u, v = np.meshgrid(axis, axis, indexing="ij")
    sky = np.hypot(u, v) <= 1
    if isinstance(array, PlanarArray):
        factors = array.response(weights, axis[:, None], axis)[sky]
    else:
        cosines = np.column_stack([u[sky], v[sky], np.sqrt(1 - np.hypot(u, v)[sky] ** 2)])
        lots = np.array_split(cosines, 1 + len(cosines) * array.size // _PHASORS_AT_ONCE)
        taps = (weights.conj() * array.taper).astype(np.complex64)
        factors = np.concatenate([plane_waves(array, lot).array_factors(taps, slice(None)) for lot in lots])
    gain_db = np.full(sky.shape, np.nan)
    peak = max(float(np.abs(weights * array.taper).sum()), 1e-30)
    gain_db[sky] = 20 * np.log10(np.maximum(np.abs(factors) / peak, 1e-9))
    return gain_db


class ElementMap:
    """A square picture of an array, at [x, y]: a tile for each element of a grid, and a disc for each of any other.

    Attributes:
        reach: from the array's centroid to the picture's edge, in wavelengths.
    """

    def __init__(self, array: Array) -> None:
        places = array.positions[:, :2]
        tree, extent = cKDTree(places), float(np.abs(places).max())
        if isinstance(array, PlanarArray):
            norm, radius = math.inf, array.spacing * (0.47 if max(array.shape) <= 32 else 0.51)
        else:
            gap = float(np.median(tree.query(places, 2)[0][:, 1]))
            norm, radius = 2, min(max(0.45 * gap, extent / 40), extent / 5) or 1.0
        self.reach = extent + radius
        axis = self.reach * ((2 * np.arange(_ELEMENT_PIXELS) + 1) / _ELEMENT_PIXELS - 1)
        pixels = np.stack(np.meshgrid(axis, axis, indexing="ij"), -1)
        self._elements = tree.query(pixels, p=norm, distance_upper_bound=radius)[1]  # array.size where there is none

    def painted(self, colours: NDArray) -> NDArray:
        """The RGBA picture, from a row of RGBA for each element. It is clear between them."""
        return np.vstack([colours, np.zeros_like(colours[:1])]).take(self._elements, axis=0)


def phases_deg(weights: NDArray) -> NDArray:
    """Each element's phase, or NaN for one that is off."""
    return np.where(weights == 0, np.nan, np.angle(weights, deg=True)).ravel()


def north_and_west(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> NDArray:
    """Where look angles lie on the sky, along the last axis."""
    return look_vector(azimuth_deg, elevation_deg)[..., :2] * (1, -1)


def joined(places: NDArray, satellites: ArrayLike) -> NDArray:
    """Whether a line leads on from each of N×2 places on the sky: not across a jump, and not across a hand-over."""
    names, leads = np.asarray(satellites), np.zeros(len(places), bool)
    leads[:-1] = (np.hypot(*np.diff(places, axis=0).T) < _LONGEST_STEP) & (names[1:] == names[:-1])
    return leads


def pass_starts(satellites: ArrayLike) -> NDArray:
    """The indices at which a series of names comes to a satellite other than the one before."""
    names = np.asarray(satellites, str)
    return np.flatnonzero((names != "") & (names != np.append("", names[:-1])))


def cone_edge(u: float, v: float, within_deg: float) -> NDArray:
    """N×2 places round a cone, with NaN where it passes behind the array."""
    centre, half = np.array(unit_vector(u, v)), math.radians(within_deg)
    across = np.linalg.svd(centre[None])[2][1:]
    edge = math.cos(half) * centre + math.sin(half) * np.column_stack([np.cos(AROUND), np.sin(AROUND)]) @ across
    return np.where(edge[:, 2:] >= 0, edge[:, :2], np.nan)
