"""What a block takes the array and the sample rate to be, so that two which disagree can be told."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pmt

from ...array.geometry import Array, PlanarArray
from ...errors import InputError
from ..plumbing.base import Block
from ..plumbing.pmts import Fields

ASSUMPTIONS_TAG = pmt.intern("assumptions")
_SAME_RATE = 1e-4  # a radio rounds the rate that it is asked for


class Assumptions(NamedTuple):
    """Either may be None, for a block that assumes nothing of it. `sample_rate` is the front end's."""

    array: Array | None = None
    sample_rate: float | None = None

    @classmethod
    def read(cls, fields: Fields) -> "Assumptions":
        """The assumptions that a message or a tag states."""
        array: Array | None = None
        amplitude: Any = tuple(fields.reals("amplitude", ())) or None
        if "spacing" in fields:
            array = PlanarArray(fields.integer("rows"), fields.integer("cols"), fields.real("spacing"), amplitude)
        elif "positions" in fields:
            array = _array_at(tuple(fields.reals("positions")), amplitude)
        return cls(array, fields.real("sample_rate", None))

    def fields(self) -> dict[str, Any]:
        """The keys and values that state these assumptions in a message or a tag."""
        array, rate = self
        stated: dict[str, Any] = {"sample_rate": None if rate is None else float(rate)}
        stated["amplitude"] = None if array is None else array.amplitude
        if isinstance(array, PlanarArray):
            return stated | {"rows": array.rows, "cols": array.cols, "spacing": float(array.spacing)}
        return stated | {"positions": None if array is None else array.positions}

    def compare(self, theirs: "Assumptions", block: Block, other: str) -> None:
        """Have a block say once how it differs from `other`. It goes on, since the difference may be under study."""
        mine, stated = self.sample_rate, theirs.sample_rate
        if mine and stated and not math.isclose(mine, stated, rel_tol=_SAME_RATE):
            block.warn_once(
                f"its sample_rate is {mine:,.10g}, and {other} has {stated:,.10g}, so times and rates come out wrong"
            )
        if self.array and theirs.array and (difference := self.array.difference(theirs.array)):
            block.warn_once(f"its array is not that of {other}, so directions come out wrong: {difference}")


@lru_cache(maxsize=4)
def _array_at(positions: tuple[float, ...], amplitude: tuple[float, ...] | None) -> Array:
    if len(positions) % 3:
        raise InputError("`positions` must have x, y and z for each element")
    return Array(np.reshape(positions, (-1, 3)), amplitude=amplitude)
