"""A receiver's DC offsets. They are the same from one sample to the next, so a beam adds them up as it does a wave."""

import logging

import numpy as np
from numpy.typing import NDArray

from ...array.geometry import Array
from ...formats.channels import Channels
from ...formats.display import pattern_db

_PIECE = 2**15  # samples: many, so that a signal loses nothing, but few enough to follow an offset that drifts
_FIRST_SAMPLES = 2**13  # few enough for a carrier's direction to hold still
_LEAST_FIT, _MOST_ALIKE = 0.95, 0.9  # shares of the means' power: in one plane wave, and equal on all channels
_NOTABLE_SHARE = 0.1  # of all the power
_log = logging.getLogger(__name__)


def has_offsets(recording: Channels, array: Array, factors: NDArray) -> bool:
    """Whether the channels' means are the receiver's. They are, unless they form a plane wave from off boresight.

    That wave is a carrier at exactly 0 Hz, as a simulation records. `factors` correct the channels' phases.
    """
    samples = recording.read(0, min(recording.samples, _FIRST_SAMPLES))
    means = _means(samples).ravel()
    power = float(np.mean(np.abs(means) ** 2))
    if power and abs(means.mean()) ** 2 < _MOST_ALIKE * power:
        wave = means.reshape(array.shape) * factors
        in_phase = 10 ** (np.nanmax(pattern_db(array, wave)) / 10)
        if in_phase * np.abs(wave * array.taper).mean() ** 2 > _LEAST_FIT * power * np.mean(array.taper**2):
            return False
    if power > _NOTABLE_SHARE * _means(np.abs(samples) ** 2).mean():
        _log.warning("%s: much of its power is at exactly 0 Hz, and is removed as a DC offset", recording.files[0])
    return True


def remove_offsets(samples: NDArray) -> None:
    """Take each channel's offset out in place. `samples` has a row for each channel."""
    for piece in np.array_split(samples, max(1, samples.shape[1] // _PIECE), axis=1):
        piece -= _means(piece)


def _means(samples: NDArray) -> NDArray:
    """Each row's mean. A sample that is not finite counts as 0, so that it costs only its own reading."""
    return np.where(np.isfinite(samples), samples, 0).mean(axis=1, keepdims=True)
