"""Tracking: stay on the best beam, and look at two of its neighbours whenever the direction has become too uncertain.

A Kalman filter holds the direction and its rate, in beam widths. The readings of a look are weighed on a grid around
its prediction, because near a beam's peak and its nulls they are far from linear in the direction.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .search import Fix
from .sky import Seen, Sky

_GRID = np.linspace(-1, 1, 25)
_TOLERANCE = 0.09  # widths of rms error on an axis at which a look is due
_LONGEST_STRIDE = 0.2  # widths that the satellite may move between looks
_LONGEST_REST_S = 1.0
_SHORTEST_REST = 4  # dwells
_AGILITY, _CALMEST, _WILDEST = 1.0, 0.01, 1e5  # white acceleration, in widths² / s³
_PATTERN_ERROR = 0.03  # of the signal
_DEFLECTION = 10.0  # standard deviations by which a reading is to stand above the floor; dwells grow to keep it so
_LONGEST_STRETCH = 64
_FLOOR_EVERY = 12  # looks
_GONE_SHARE, _GONE_READINGS = 0.3, 6


@dataclass(eq=False)
class Look:
    """The best beam, its neighbours and the best beam again. A `blind` beam, if any, shows the floor."""

    places: list[int]
    blind: int | None
    readings: list[Seen] = field(default_factory=list)
    told: int = 0


class Follower:
    """Follows the satellite from a fix.

    Attributes:
        floor, signal: a reading per active element is floor + signal × gain(direction).
        lost: whether the signal has gone from the best beam.
        trusted: whether its old level, heard again, would show that it is back.
    """

    def __init__(self, sky: Sky, random: np.random.Generator, fix: Fix, time: float, dwell_s: float) -> None:
        self._sky, self._random = sky, random
        self.floor, self.signal, self.lost, self.trusted = fix.floor, fix.signal, False, True
        self._time = time
        self._state = np.concatenate([fix.direction / sky.widths, [0, 0]])
        self._axes = np.tile(sky.steerable, 2)
        speed = min(1 / sky.widths.min(), 0.02 / dwell_s)  # a radian a second, unless that could not be followed
        self._covariance = np.diag(np.array([0.15, 0.15, speed, speed]) ** 2 * self._axes)
        self._agility = _AGILITY
        self._due = self._rested = time
        self._look: Look | None = None
        self._looks = self._faint = 0
        self._signal_at_look = self._signal_at_floor = fix.signal
        self._flutter = 0.0  # the variance of the signal's power from one reading to the next, over its square
        self._previous: Seen | None = None
        self._cached = (-math.inf, 0, 1.0)

    def at(self, time: float) -> NDArray:
        """The direction then."""
        return (self._state[:2] + self._state[2:] * min(time - self._time, _LONGEST_REST_S)) * self._sky.widths

    def home(self, time: float) -> tuple[int, float]:
        """The best beam at a time, and its gain."""
        if abs(time - self._cached[0]) * (math.hypot(*self._state[2:]) + 0.01) > 0.01:
            direction = self.at(time)
            place = self._sky.best(direction)
            self._cached = time, place, max(self._sky.gain(place, direction), 0.05)
        return self._cached[1:]

    def stretch(self, dwell: int) -> int:
        """How many dwells a reading of this signal needs."""
        snr = self.signal * self._cached[2] / self.floor
        needed = _DEFLECTION**2 * (1 + 2 * snr) / snr**2 / dwell
        return 1 if needed <= 1 else min(2 ** math.ceil(math.log2(needed)), _LONGEST_STRETCH)

    def ask_look(self, start: float, dwell_s: float) -> Look | None:
        """A look to begin at this time, if one is due."""
        if self._look or start < max(self._due, self._rested):
            return None
        sky, home, direction = self._sky, self.home(start + 2 * dwell_s)[0], self.at(start + 2 * dwell_s)
        spread = np.sqrt(self._predict(start)[1].diagonal()[:2]) * sky.widths
        self._looks += 1
        # A level that has moved far may be the receiver's gain, which moves the floor too.
        checking = self._looks % _FLOOR_EVERY == 0 or not 0.5 < self.signal / self._signal_at_floor < 2
        blind = sky.blindest(direction) if checking else None
        blind = blind if blind is not None and sky.gain(blind, direction) < 0.1 else None
        neighbours = sky.neighbours(home, direction + spread * self._random.standard_normal(2))
        self._look = Look([home, *neighbours, *([] if blind is None else [blind]), home], blind)
        self._rested = start + (len(self._look.places) + _SHORTEST_REST) * dwell_s
        return self._look

    def tell_home(self, seen: Seen, gain: float) -> None:
        """Take a reading of what was the best beam, and was expected to have this gain."""
        level, expected = seen.power - self.floor, self.signal * gain
        noise = math.sqrt(self._noise(expected, seen.samples))
        faint = level < _GONE_SHARE * expected or expected < 2 * noise
        self._faint = self._faint + 1 if faint else max(0, self._faint - 2)
        self.lost |= self._faint >= _GONE_READINGS
        if faint:
            self._previous = None
            return
        if self._previous and self._previous.place == seen.place:
            change = ((seen.power - self._previous.power) ** 2 / 2 - noise**2) / expected**2
            self._flutter += (min(change, 0.25) - self._flutter) / 32
        self._previous = seen
        self.signal += (min(level / gain, 4 * self.signal) - self.signal) / 6
        if self.signal < 0.85 * self._signal_at_look and not self._look:  # a fade, or a turn that was not foreseen
            self._due, self._signal_at_look = seen.time, self.signal
            self._covariance += np.diag([0.04, 0.04, 0, 0] * self._axes)

    def tell_look(self, look: Look, seen: Seen | None) -> None:
        """Take the next reading of a look; None if it was lost."""
        look.told += 1
        look.readings += [seen] if seen else []
        if look is not self._look or look.told < len(look.places):
            return
        self._look = None
        at_home = [seen for seen in look.readings if seen.place == look.places[0]]
        for blind in (seen for seen in look.readings if seen.place == look.blind and at_home):
            self._check_floor(blind, at_home[0])
        readings = [seen for seen in look.readings if seen.place != look.blind]
        loud = (
            max((seen.power for seen in readings), default=0) - self.floor > _GONE_SHARE * self.signal * self._cached[2]
        )
        if len(readings) == len(look.places) - (look.blind is not None) and loud:
            self._update(readings)

    def resume(self, time: float) -> None:
        """The signal is back on the predicted beam."""
        self.lost, self._faint, self._look, self._due = False, 0, None, time

    def _noise(self, level: float, samples: int) -> float:
        """The variance of a reading of a steady signal."""
        return self.floor * (self.floor + 2 * max(level, 0)) / samples

    def _check_floor(self, blind: Seen, home: Seen) -> None:
        level = home.power - blind.power
        self._signal_at_floor = self.signal
        if level < _GONE_SHARE * (home.power - self.floor):  # what seemed to be signal comes from everywhere
            self.lost, self.trusted = True, False
            return
        direction = self.at(blind.time)
        leak = self._sky.gain(blind.place, direction) / max(self._sky.gain(home.place, direction), 0.25)
        floor = max(blind.power - level * leak / (1 - leak), 0.5 * blind.power)
        changed = (floor - self.floor) ** 2 > 9 * self._noise(0, blind.samples)
        self.floor += (floor - self.floor) * (1 if changed else 0.25)

    def _predict(self, time: float) -> tuple[NDArray, NDArray]:
        step = max(0.0, time - self._time)
        forward = np.eye(4) + step * np.eye(4, k=2)
        noise = np.kron([[step**3 / 3, step**2 / 2], [step**2 / 2, step]], np.diag(self._axes[:2])) * self._agility
        return forward @ self._state, forward @ self._covariance @ forward.T + noise

    def _update(self, readings: list[Seen]) -> None:
        time = (readings[0].time + readings[-1].time) / 2
        state, covariance = self._predict(time)
        prior = covariance[:2, :2] + 1e-6 * np.eye(2)
        shift, posterior = self._weigh(readings, time, state, prior)
        gain = covariance[:, :2] @ np.linalg.inv(prior)
        self._state, self._time = state + gain @ shift, time
        self._covariance = covariance + gain @ (posterior - prior) @ gain.T
        # On average the shift's square is what the look took off the variance. More says that the vehicle is agile.
        surprise = shift @ shift / max(np.trace(prior - posterior), 0.1 * np.trace(prior))
        self._agility = min(max(self._agility * min(0.55 + 0.45 * surprise, 8), _CALMEST), _WILDEST)
        self._cached, self._signal_at_look = (-math.inf, 0, 1.0), self.signal
        self._due = time + self._rest_s()
        self.home(time)

    def _weigh(self, readings: list[Seen], time: float, state: NDArray, prior: NDArray) -> tuple[NDArray, NDArray]:
        """The mean and the covariance of the direction's offset from the prediction, given a look."""
        sky = self._sky
        steps_u, steps_v = np.outer(np.clip(5 * np.sqrt(prior.diagonal()), 0.25, 1.0) * sky.steerable, _GRID)
        ages = np.array([[seen.time - time] for seen in readings])
        along_u, along_v = sky.gains(
            [seen.place for seen in readings],
            (state[0] + state[2] * ages + steps_u) * sky.widths[0],
            (state[1] + state[3] * ages + steps_v) * sky.widths[1],
        )
        gains = (along_u[:, :, None] * along_v[:, None, :]).reshape(len(readings), -1)
        levels = np.array([seen.power - self.floor for seen in readings])
        noise = [self._noise(level, seen.samples) for level, seen in zip(levels, readings, strict=True)]
        flutter = max(self._flutter, 0) * levels**2 + (levels[0] - levels[-1]) ** 2 / 8
        precision = 1 / (noise + flutter + (_PATTERN_ERROR * levels.max()) ** 2)
        signal = np.maximum((precision * levels) @ gains / (precision @ gains**2 + 1e-300), 1e-3 * self.signal)
        misfit = precision @ (levels[:, None] - signal * gains) ** 2 + (np.log(signal / self.signal) / 0.3) ** 2
        offsets = np.stack(np.meshgrid(steps_u, steps_v, indexing="ij")).reshape(2, -1)
        distance = (offsets * np.linalg.solve(prior, offsets)).sum(0)
        log_weights = -misfit / 2 - 6 * np.log1p(distance / 10)  # Student's t: now and then a turn is sudden
        weights = np.exp(log_weights - log_weights.max())
        weights /= weights.sum()
        shift = offsets @ weights
        apart = offsets - shift[:, None]
        cell = np.array([steps_u[1] - steps_u[0], steps_v[1] - steps_v[0]]) ** 2 / 12
        return shift, (apart * weights) @ apart.T + np.diag(cell + 1e-6)

    def _rest_s(self) -> float:
        """Until the error has grown to the tolerance, or by a third where a look cannot bring it below that."""
        times = np.geomspace(1e-3, 1, 48) * _LONGEST_REST_S
        axis = int(self._covariance.diagonal()[:2].argmax())
        (position, both), (_, rate) = self._covariance[axis::2, axis::2]
        variance = position + 2 * both * times + rate * times**2 + self._agility * times**3 / 3
        fine = (variance <= max(_TOLERANCE**2, 1.3 * position)) & (
            times * math.hypot(*self._state[2:]) <= _LONGEST_STRIDE
        )
        return float(times[-1 if fine.all() else fine.argmin()])
