"""The real 24-antenna recordings, and an independent judge of phases."""

import numpy as np

from support import shared

NAMES = ("gps_prn27.npy", "gps_prn28.npy")


def recording(name):
    return np.load(shared(f"array/{name}"))


def share_of_best(samples, weights):
    """The power of these weights over that of the best phases, which are found from the samples themselves."""
    covariance = samples @ samples.conj().T
    best = np.linalg.eigh(covariance)[1][:, -1]
    for _ in range(100):
        best = np.exp(1j * np.angle(covariance @ best))
    return (np.vdot(weights.ravel(), covariance @ weights.ravel()) / np.vdot(best, covariance @ best)).real
