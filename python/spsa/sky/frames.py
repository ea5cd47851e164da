"""Rotations between the world (north, east, down), the vehicle (forward, right, down) and the array (x, y, z)."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

# An array on a level roof has x forward, y left and z up.
_ARRAY_AXES = np.diag([1.0, -1.0, -1.0])


def attitude_matrix(roll_deg: ArrayLike, pitch_deg: ArrayLike, yaw_deg: ArrayLike) -> NDArray:
    """Body-to-world matrices, shape (..., 3, 3), for intrinsic Z-Y-X angles.

    Written out because scipy's from_euler is several times slower, and this is on the channel's hot path.
    """
    angles = np.radians(np.broadcast_arrays(roll_deg, pitch_deg, yaw_deg))
    (cr, cp, cy), (sr, sp, sy) = np.cos(angles), np.sin(angles)
    matrix = np.array(
        [
            [cp * cy, sr * sp * cy - cr * sy, cr * sp * cy + sr * sy],
            [cp * sy, sr * sp * sy + cr * cy, cr * sp * sy - sr * cy],
            [-sp, sr * cp, cr * cp],
        ]
    )
    return np.moveaxis(matrix, (0, 1), (-2, -1))


def attitude_angles(matrix: NDArray) -> NDArray:
    """Roll, pitch and yaw in degrees, shape (..., 3), of body-to-world matrices. Yaw runs from 0 to 360."""
    roll = np.arctan2(matrix[..., 2, 1], matrix[..., 2, 2])
    pitch = np.arctan2(-matrix[..., 2, 0], np.hypot(matrix[..., 2, 1], matrix[..., 2, 2]))
    # Yaw is taken after undoing roll, so that the three still give the matrix with the nose straight up.
    right = np.cos(roll)[..., None] * matrix[..., 1] - np.sin(roll)[..., None] * matrix[..., 2]
    yaw = np.arctan2(-right[..., 0], right[..., 1]) % (2 * np.pi)
    return np.degrees(np.stack([roll, pitch, yaw], axis=-1))


def array_to_body(mount_deg: tuple[float, ...] = (0.0, 0.0, 0.0)) -> NDArray:
    """The array's axes as columns in the body frame, for an array rolled, pitched and yawed from a level roof."""
    return attitude_matrix(*mount_deg) @ _ARRAY_AXES


def look_vector(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> NDArray:
    """Unit vectors (north, east, down), shape (..., 3), towards look angles."""
    azimuth, elevation = np.radians(np.broadcast_arrays(azimuth_deg, elevation_deg))
    return np.stack([np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), -np.sin(elevation)], -1)


def look_angles(look: NDArray) -> tuple[float, float]:
    """The azimuth, from 0 to 360, and the elevation of one vector (north, east, down), in degrees."""
    north, east, down = look.tolist()
    return math.degrees(math.atan2(east, north)) % 360, math.degrees(math.atan2(-down, math.hypot(north, east)))


def unit_vector(u: float, v: float) -> tuple[float, float, float]:
    """(u, v, w) of a direction in front of the array."""
    return u, v, math.sqrt(max(0.0, 1 - u * u - v * v))


def angle_deg(first: Sequence[float], second: Sequence[float]) -> float:
    """The angle between two unit vectors."""
    return math.degrees(2 * math.asin(min(1.0, math.dist(first, second) / 2)))


def direction_cosines(attitude: NDArray, look: NDArray, mount_deg: tuple[float, ...] = (0.0, 0.0, 0.0)) -> NDArray:
    """(u, v, w), shape (..., 3), of world vectors as the array sees them. w is negative behind the array."""
    return np.einsum("...ij,...i->...j", attitude, look) @ array_to_body(mount_deg)
