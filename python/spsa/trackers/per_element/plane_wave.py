"""The direction that a set of phases points in, if the elements are taken to be ideal."""

import numpy as np
from numpy.typing import NDArray

from ...array.geometry import PlanarArray

_POINTS_A_BEAM = 4
_ZOOMS = 3


def best_direction(array: PlanarArray, weights: NDArray) -> tuple[tuple[float, float], float]:
    """The visible direction of the highest lobe, and its NRSP."""
    slope_x, slope_y = array.phase_slopes
    halves = [int(np.ceil(_POINTS_A_BEAM * array.spacing * count)) if count > 1 else 0 for count in array.shape]
    # Ordered from the centre outwards, so that of equal grating lobes the innermost is taken.
    grids = [np.array(sorted(range(-half, half + 1), key=abs)) / max(half, 1) for half in halves]
    steps = [1 / half if half else 0.0 for half in halves]
    for _ in range(1 + _ZOOMS):
        us, vs = grids
        radius = np.hypot(us[:, None], vs)
        response = np.exp(1j * np.outer(us, slope_x)) @ weights.conj() @ np.exp(1j * np.outer(slope_y, vs))
        nrsp = np.abs(response / array.size) ** 2 * (radius <= 1)
        row, col = np.unravel_index(np.argmax(nrsp), nrsp.shape)
        grids = [centre + step * np.linspace(-1, 1, 9) for centre, step in zip((us[row], vs[col]), steps, strict=True)]
        steps = [step / 4 for step in steps]
    return (float(us[row]), float(vs[col])), float(nrsp[row, col])
