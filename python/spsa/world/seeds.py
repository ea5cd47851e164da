"""Independent random streams from one seed, so that switching one effect on leaves the others as they were."""

import zlib

import numpy as np


def stream(seed: int, purpose: str) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64([seed, zlib.crc32(purpose.encode())]))
