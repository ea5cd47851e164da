"""The Cramér-Rao bound on direction from power readings, as a pointing loss, for a square array.

The mean power of K samples at an SNR of ρ has mean 1 + ρ and variance (1 + 2ρ) / K, in units of the noise, and is
close to Gaussian where K or ρ is large. So each sample holds the Fisher information ρ′² / (1 + 2ρ) about an offset
of the beam. Signal and noise levels are taken as known, which can only lower the bound.
"""

import math

import numpy as np

DB = 10 / math.log(10)


def curvature(array):
    """The a of the beam's exp(−a x²), x off its peak along one axis."""
    return (math.pi * array.spacing) ** 2 * (array.rows**2 - 1) / 3


def information(array, snr_db, off_u, off_v):
    """Per sample, about u, from a full-array beam so far off the satellite."""
    weights, step = array.steering(0, 0), 1e-6
    below, above = (10 ** (snr_db / 10) * array.size * array.nrsp(weights, off_u + way, off_v) for way in (-step, step))
    return ((above - below) / (2 * step)) ** 2 / (1 + above + below)


def acquisition_loss_db(array, snr_db, samples):
    """The least mean loss after so many samples, had every probe been placed where it tells most about both axes."""
    offsets = np.linspace(0, 1, 101) / (array.rows * array.spacing)
    about_u = information(array, snr_db, *np.meshgrid(offsets, offsets))
    each_axis = samples * (about_u + about_u.T).max() / 2
    return DB * curvature(array) * 2 / each_axis


def tracking_loss_db(array, snr_db, first, last):
    """The least mean loss between two sample counts, probing included, for a tracker that is told the motion.

    It has only a constant offset to learn, with probes of one size from the start.
    """
    sizes = np.geomspace(1e-4, 0.3, 400) / (array.rows * array.spacing)
    variance = math.log(last / first) / (last - first) / information(array, snr_db, sizes, sizes)
    return DB * curvature(array) * 2 * (sizes**2 + variance).min()
