"""The stored beams of an analog array."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..errors import InputError
from .geometry import Array, PlanarArray
from .subarrays import central

MAX_BEAMS = 4096
MAX_INDEX = 2**24 - 1
_RELAXATIONS = 30
_POINTS_PER_BEAM = 40


@dataclass(frozen=True, eq=False)
class Codebook:
    """The beams that an array has stored. A beam's `index` is what the array calls it; its `place` is its row here.

    Attributes:
        directions: (u, v) of each beam.
        indices: each beam's index. They count from 0 by default.
        subarrays: the central elements that each beam has on, all of them by default: (rows, cols) of a grid, or
            (count,) of any other array.
    """

    array: Array
    directions: Any
    indices: Any = None
    subarrays: Any = None

    def __post_init__(self) -> None:
        if not isinstance(self.array, Array):
            raise InputError(f"a codebook's array must be an Array, not {self.array!r}")
        count = len(self.directions) if isinstance(self.directions, Sequence | np.ndarray) else 0
        if not 1 <= count <= MAX_BEAMS:
            raise InputError(f"a codebook needs from 1 to {MAX_BEAMS} directions, not {count}")
        indices = range(count) if self.indices is None else self.indices
        subarrays = [self.array.shape] * count if self.subarrays is None else self.subarrays
        if not np.shape(indices)[:1] == np.shape(subarrays)[:1] == (count,):
            raise InputError("a codebook needs one index and one sub-array for each direction")
        indices = [checks.whole("a beam's index", index, 0, MAX_INDEX) for index in indices]
        if len(set(indices)) < count:
            raise InputError(f"index {next(i for i in indices if indices.count(i) > 1)} is given to two beams")
        directions = [checks.direction(f"beam {i}", pair) for i, pair in zip(indices, self.directions, strict=True)]
        shapes = [_checked(self.array, f"beam {i}", shape) for i, shape in zip(indices, subarrays, strict=True)]
        object.__setattr__(self, "indices", tuple(indices))
        object.__setattr__(self, "directions", np.array(directions))
        object.__setattr__(self, "subarrays", np.array(shapes))

    @classmethod
    def design(
        cls,
        array: Array,
        beams: int = 64,
        scan_deg: float = 60.0,
        first_index: int = 0,
        wide_beams: int = 0,
        subarray: tuple[int, ...] | int | None = None,
    ) -> "Codebook":
        """Spread `beams` evenly within `scan_deg` of boresight.

        The last `wide_beams` of them use a `subarray`, to shorten the search. By default it is half of each side of a
        grid, and a quarter of any other array's elements.
        """
        beams = checks.whole("beams", beams, 1, MAX_BEAMS)
        wide_beams = checks.whole("wide_beams", wide_beams, 0, beams - 1)
        first_index = checks.whole("first_index", first_index, 0, MAX_INDEX)
        reach = math.sin(math.radians(checks.number("scan_deg", scan_deg, 1, 90)))
        if subarray is None:
            subarray = tuple(max(1, side // (2 if isinstance(array, PlanarArray) else 4)) for side in array.shape)
        wide = _checked(array, "a sub-array", subarray)
        groups = [(array.shape, beams - wide_beams), (wide, wide_beams)]
        directions = np.concatenate([_spread(_extent(array, shape), count) for shape, count in groups if count]) * reach
        shapes = [shape for shape, count in groups for _ in range(count)]
        return cls(array, np.trunc(directions * 1e6) / 1e6 + 0.0, range(first_index, first_index + beams), shapes)

    def __len__(self) -> int:
        return len(self.indices)

    def __contains__(self, index: object) -> bool:
        return index in self._places

    def check_fits(self, array: Array) -> None:
        if difference := self.array.difference(array):
            raise InputError(f"the codebook is for a {self.array} array that differs from this one: {difference}")

    def weights(self, index: int) -> NDArray:
        """The ideal weights of the beam with this index."""
        place = self._places[index]
        return self.array.steering(*self.directions[place]) * central(self.array, self.subarrays[place])

    @cached_property
    def active(self) -> NDArray:
        """How many elements each beam has on."""
        return self.subarrays.prod(1)

    def nrsp(self, u: float, v: float) -> NDArray:
        """What each beam of an ideal array receives from a direction."""
        return self._powers(self.array.steering(u, v) * self.array.taper) / self.array.taper.sum() ** 2

    def best(self, u: float, v: float) -> int:
        """The index of the beam that receives most from a direction."""
        return self.indices[int(self.nrsp(u, v).argmax())]

    def nearest(self, weights: NDArray) -> int:
        """The index of the beam that is most like these weights."""
        return self.indices[int((self._powers(weights) / self.active).argmax())]

    def _powers(self, wave: NDArray) -> NDArray:
        """|wᴴ wave|² for each beam's weights w."""
        first, second = self._factors
        return np.abs(((first @ np.conj(wave).reshape(first.shape[1], -1)) * second).sum(1)) ** 2

    @cached_property
    def _places(self) -> dict[int, int]:
        return {index: place for place, index in enumerate(self.indices)}

    @cached_property
    def _factors(self) -> tuple[NDArray, NDArray]:
        """Each beam's weights are the outer product of a row of the first and a row of the second."""
        if not isinstance(self.array, PlanarArray):
            return np.array([self.weights(index) for index in self.indices]), np.ones((len(self), 1))
        masks = [self.array.mask(*shape) for shape in self.subarrays]
        along_x, along_y = (
            np.exp(1j * np.outer(self.directions[:, axis], slopes)) * [mask.any(1 - axis) for mask in masks]
            for axis, slopes in enumerate(self.array.phase_slopes)
        )
        return along_x, along_y


def _checked(array: Array, whose: str, subarray: Any) -> tuple[int, ...]:
    names = ("rows", "cols") if isinstance(array, PlanarArray) else ("elements",)
    sides = checks.numbers(f"{whose}'s size ({', '.join(names)})", np.ravel(subarray).tolist(), len(names))
    return tuple(
        checks.whole(f"{whose}'s {name}", side, 1, most)
        for name, side, most in zip(names, sides, array.shape, strict=True)
    )


def _extent(array: Array, subarray: Sequence[int]) -> NDArray:
    """A sub-array's length along x and y, in any one unit. It is 0 along an axis that it cannot steer in."""
    if isinstance(array, PlanarArray):
        return np.array([side if side > 1 else 0 for side in subarray])
    return array.positions[central(array, subarray), :2].std(0).round(3)


def _spread(extent: NDArray, count: int) -> NDArray:
    """Directions that cover the unit disc evenly in beam widths (Lloyd's algorithm), or its diameter for a line."""
    from scipy.spatial import cKDTree

    if not extent.all() or count == 1:
        return np.outer((2 * np.arange(count) + 1) / count - 1, extent > 0)
    points, centres = _sunflower(count * _POINTS_PER_BEAM) * extent, _sunflower(count) * extent
    for _ in range(_RELAXATIONS):
        cells = cKDTree(centres).query(points)[1]
        sums = np.column_stack([np.bincount(cells, column, count) for column in points.T])
        sizes = np.bincount(cells, minlength=count)[:, None]
        centres = np.where(sizes > 0, sums / np.maximum(sizes, 1), centres)
    # In rows of rising v, so that neighbours are few increments apart on an array that is stepped.
    return centres[np.lexsort((centres[:, 1], np.round(centres[:, 0] / extent[0] * math.sqrt(count) / 2)))] / extent


def _sunflower(count: int) -> NDArray:
    steps = np.arange(count) + 0.5
    points = np.sqrt(steps / count) * np.exp(1j * math.pi * (3 - math.sqrt(5)) * steps)
    return np.column_stack([points.real, points.imag])
