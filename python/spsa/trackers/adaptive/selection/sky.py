"""Which satellites count: the cone in which the wanted one is expected, and the others that are remembered."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....sky.frames import unit_vector
from ..model.aperture import Aperture, Pair
from ..model.measurement import Fix, Hint, Source

REJECTED_S = 30.0  # long enough to try every other satellite, short enough to outlive a modem's mistake
_MARGIN = 0.25  # widths outside the cone that still count, for the error of the estimate
_WIDEST_HINT = math.radians(45)  # a wider cone is searched as the whole sky is
_OUTSIDER_S = 2.0  # one that lies outside the cone is only found again
_BLIND_AGEING = 10.0  # a memory fades this much faster while nothing shows how the vehicle turns
_MOST_OTHERS = 16
_STEP_S = 0.02  # between turns of the memory; a vehicle moves a small part of a beam in it
_SENSOR_S = 0.5  # without a sample, after which the followed satellite shows the turn instead
_YAW_LEVER = 0.05  # u² + v² below which a satellite's path says little about the yaw
_GUESS_ERROR = 0.03  # of a turn that was inferred from one satellite's path
_OWN_WIDTHS = 0.6  # around a known satellite, in which no other is sought
_NARROW = 1.5  # widths of a cone's radius


@dataclass
class _Other:
    vector: NDArray
    spread: float
    signal: float
    left_s: float
    rejected: bool


class Selection:
    """When the vehicle turns, the cone and the remembered directions must turn with it.

    An attitude sensor gives the turn. Without one, it is inferred from the path of the satellite that is followed.
    """

    def __init__(self, aperture: Aperture) -> None:
        self._aperture = aperture
        self._axis: NDArray | None = None  # of the cone
        self._half_angle = math.pi
        self._others: list[_Other] = []
        self._time = self._sensed = -math.inf
        self._attitude = np.eye(3)
        self._followed: tuple[int | None, NDArray] | None = None

    def expect(self, direction: Pair, half_angle: float) -> None:
        self._axis, self._half_angle = np.array(unit_vector(*direction)), half_angle
        self._others = [other for other in self._others if other.rejected or not self.in_cone(tuple(other.vector[:2]))]

    def remember(self, source: Source, rejected: bool) -> None:
        lasts_s = REJECTED_S if rejected else _OUTSIDER_S
        other = _Other(np.array(unit_vector(*source.direction)), source.spread, source.signal, lasts_s, rejected)
        self._others = [*self._others[1 - _MOST_OTHERS :], other]

    @property
    def hint(self) -> Hint | None:
        """The cone, as a spread: an even disc has half its radius for one."""
        if self._axis is None or self._half_angle > _WIDEST_HINT:
            return None
        u, v, _ = self._axis.tolist()
        return Hint((u, v), math.sin(self._half_angle) / 2)

    @property
    def narrow(self) -> bool:
        """Whether the cone leaves little room for a second satellite."""
        return self._half_angle < _NARROW * self._aperture.width

    @property
    def sources(self) -> list[Source]:
        return [Source(tuple(other.vector[:2]), other.spread, other.signal) for other in self._others]

    @property
    def has_rejected(self) -> bool:
        return any(other.rejected for other in self._others)

    @property
    def outsider_deg(self) -> float | None:
        """The angle from the cone's axis to the latest satellite that was found outside it."""
        cosines = [other.vector @ self._axis for other in self._others if not other.rejected and self._axis is not None]
        return math.degrees(math.acos(min(cosines[-1], 1.0))) if cosines else None

    def in_cone(self, direction: Pair) -> bool:
        """Whether a direction or an alias of it counts."""
        if self._axis is None:
            return True
        if math.dist(unit_vector(*direction), self._axis) <= 2 * math.sin(self._half_angle / 2):
            return True
        return bool(self._inside(np.array([direction]), _MARGIN * self._aperture.width)[0])

    def allows(self, direction: Pair) -> bool:
        return self.in_cone(direction) and not self.is_rejected(direction)

    def is_rejected(self, direction: Pair) -> bool:
        return any(
            other.rejected and self._aperture.distances(other.vector[:2], direction) < self._reach(other.spread)
            for other in self._others
        )

    def nearest_alias(self, fix: Fix) -> Fix:
        """The alias of a fix that lies nearest the cone."""
        if self._axis is None:
            return fix
        u, v = (self._axis[:2] + self._aperture.offsets(np.array(fix.direction), self._axis[:2])).tolist()
        return fix._replace(direction=(u, v))

    def prior(self, known: list[Source], outside: bool, shift: NDArray) -> NDArray:
        """Whether each cell may hold a satellite besides the known ones, in the cone or also `outside` it.

        The cells and the known ones lie `shift` short of the array's directions.
        """
        aperture = self._aperture
        odds = np.ones(len(aperture.cells), np.float32)
        if self._axis is not None:
            inside = self._inside(aperture.cells + shift, float(aperture.cell.min()))
            odds[~inside] = outside
        for source in known:
            odds[aperture.distances(aperture.cells, source.direction) < self._reach(source.spread)] = 0
        return odds

    def tell_attitude(self, array_to_world: NDArray, time: float) -> None:
        if time < self._sensed + _SENSOR_S:
            self._turn(array_to_world.T @ self._attitude)
        self._attitude, self._sensed = array_to_world, time

    def is_due(self, time: float) -> bool:
        """Whether `advance` has anything to do."""
        return (self._axis is not None or bool(self._others)) and time >= self._time + _STEP_S

    def advance(self, time: float, track_id: int | None, direction: Pair | None) -> None:
        """Let time pass. `direction` is a followed satellite's. It joins up with the last if `track_id` is the same."""
        if not self.is_due(time):
            return
        sensed, (earlier, before) = time < self._sensed + _SENSOR_S, self._followed or (None, None)
        passed_s = min(time - self._time, 10 * _STEP_S) * (1 if sensed or direction else _BLIND_AGEING)
        self._time, self._followed = time, (track_id, now := np.array(unit_vector(*direction or (0.0, 0.0))))
        if track_id is not None and track_id == earlier and before is not None and not sensed:
            self._turn(_rotation_between(before, now), _GUESS_ERROR * float(np.linalg.norm(now - before)))
        for other in self._others:
            other.left_s -= passed_s
        self._others = [other for other in self._others if other.left_s > 0]

    def _reach(self, spread: float) -> float:
        return _OWN_WIDTHS + min(spread / self._aperture.width, _OWN_WIDTHS)

    def _inside(self, directions: NDArray, margin: float) -> NDArray:
        assert self._axis is not None
        offsets = self._aperture.offsets(directions, self._axis[:2])
        lengths = np.hypot(*offsets.T)[:, None]
        nearest = self._axis[:2] + offsets * (1 - margin / np.maximum(lengths, margin + 1e-12))
        squares = (nearest**2).sum(1)
        cosines = nearest @ self._axis[:2] / np.sqrt(squares.clip(1)) + np.sqrt((1 - squares).clip(0)) * self._axis[2]
        # An alias beyond the horizon is no direction, but the direction itself may still be in a wide cone.
        own = np.column_stack([directions, np.sqrt((1 - (directions**2).sum(1)).clip(0))])
        own = own @ self._axis / np.linalg.norm(own, axis=1)
        return np.maximum(np.where(squares <= (1 + margin) ** 2, cosines, -1), own) >= math.cos(self._half_angle)

    def _turn(self, rotation: NDArray, error: float = 0.0) -> None:
        if self._axis is not None:
            self._axis = rotation @ self._axis
        for other in self._others:
            other.vector = rotation @ other.vector
            other.spread = min(other.spread + error, self._aperture.width / 3)


def _rotation_between(before: NDArray, after: NDArray) -> NDArray:
    """Vehicles mostly yaw, so it is a turn about boresight as far as that explains, and then the least tilt."""
    (u, v, _), (next_u, next_v, _) = before.tolist(), after.tolist()
    lever = u * u + v * v
    yaw = math.atan2(u * next_v - v * next_u, u * next_u + v * next_v) * lever**2 / (lever**2 + _YAW_LEVER**2)
    turn = np.array([[math.cos(yaw), -math.sin(yaw), 0], [math.sin(yaw), math.cos(yaw), 0], [0, 0, 1]])
    turned = turn @ before
    skew = np.outer(after, turned) - np.outer(turned, after)
    return (np.eye(3) + skew + skew @ skew / max(1 + turned @ after, 1e-6)) @ turn
