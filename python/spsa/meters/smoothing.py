"""Undoes a meter's smoothing, and learns it meanwhile.

Over an interval Δ in which its input x is steady, a meter with the time constant τ moves its level y as

    y = a y_before + (1 − a) x          a = exp(−Δ / τ)

A data sheet seldom says more than τ, and that roughly. So there is a model for each τ, for each delay of the reports,
for smoothing in power and in dB, and for reports that are taken as they arrive and on a steady clock. Each model has a
Kalman filter for x, which starts afresh when the beam changes. A beam that is held for a further report tests the
models' predictions, and their likelihoods follow from that (Magill, 1965).
"""

import math
from collections import deque
from statistics import median

import numpy as np
from numpy.typing import NDArray

from .meter import Meter

_LAG_STEP = 1.1  # from one model's τ to the next
_SHORTEST_LAG, _LONGEST_LAG_S, _LAG_RANGE = 0.1, 1.0, 4.0  # in intervals; and times the τ that was told
_USUAL_LAG_S = 0.03
_TOLD_ERROR, _UNTOLD_ERROR = 0.3, 1.0  # of log τ, about the τ that was told or else the usual
_DELAYS = np.array([0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1, 1.25, 1.5, 2, 2.5, 3, 4, 6])  # in intervals
_SLOW_CLOCK = 1.01  # a steady clock may be this much slower than its data sheet
_UNKNOWN = 100.0  # the variance of a new beam's x, over the level's square
_DRIFT = 0.07  # rms share of the signal, by which the vehicle's motion may change it while a beam is held
_FIRST_SCATTER, _LEAST_SCATTER, _SCATTER_MEMORY = 0.01, 1e-3, 32  # rms shares of a level; reports
_MOVING = 6.0  # standard deviations between the latest levels, below which they say nothing about the models
_MEDIAN_ERROR = 0.674  # standard deviations
_TELLING = 0.2  # the share of an innovation's variance that must be the scatter's, for it to teach the scatter
_NU = 4.0  # degrees of freedom of an innovation's Student's t, so that no wild report decides
_MEMORY, _WORST_SCORE = 0.99, -30.0  # of the log-likelihoods; against the best, so that any model can come back
_NEPERS = math.log(10) / 10  # in a dB
_COARSEST_STEP = 1.01 * _NEPERS


class Smoothing:
    """The bank of models, whose axes are (power or dB, clock, delay, τ). `lag_s` and `delay_s` are the likeliest's.

    Attributes:
        power: the likeliest model's x for the latest beam. For a meter of the SNR it is 1 + x, so it too has the noise.
        error: its rms error, by that model's noise and by the others' disagreement; inf before the beam has shown.
        scatter: the rms share of that power by which a report misses the smoothed one, its steps included.
    """

    def __init__(self, meter: Meter) -> None:
        self._interval = interval = 1 / meter.rate_hz
        self._noise = float(meter.measures == "snr")
        usual = max(_USUAL_LAG_S if meter.lag_s is None else meter.lag_s, _SHORTEST_LAG * interval)
        limits = np.log([_SHORTEST_LAG * interval / usual, max(_LONGEST_LAG_S / usual, _LAG_RANGE)])
        logs = np.arange(*np.rint(limits / math.log(_LAG_STEP))) * math.log(_LAG_STEP)
        self._lags, self._delays = usual * np.exp(logs), interval * _DELAYS[:, None]
        error = _UNTOLD_ERROR if meter.lag_s is None else _TOLD_ERROR
        prior = -2.5 * np.log1p((logs / error) ** 2 / 4) - 3 * np.sqrt(_DELAYS[:, None])
        self._prior = np.broadcast_to(prior, (2, 2, *prior.shape))
        self._scores, self._inputs = np.zeros((2, *self._prior.shape))
        self._variances = np.full(self._prior.shape, math.inf)
        self._weigh()
        self._changes: deque[float] = deque([-math.inf], 2 * int(_DELAYS[-1]))  # when the beam changed
        self._taken = np.full((2, 1, 1), -math.inf)  # when the latest report was taken, by each clock
        self._powers: deque[float] = deque(maxlen=4)  # reported since the last that was hidden
        self._level = math.nan  # the latest, in nepers
        self._lowest, self._held = math.inf, 0  # of all powers; reports of the latest beam
        self._step, self._stepped = math.inf, _FIRST_SCATTER
        self._residuals = deque([_MEDIAN_ERROR * _FIRST_SCATTER] * 3, _SCATTER_MEMORY)
        self.power, self.error, self.scatter = math.nan, math.inf, _FIRST_SCATTER

    @property
    def lag_s(self) -> float:
        return float(self._lags[self._best[3]])

    @property
    def delay_s(self) -> float:
        return float(self._delays[self._best[2], 0])

    def scatter_after(self, seconds: float) -> float:
        """The rms share by which `power` misses a steady level, once a beam has shown for so long."""
        seconds = max(seconds, self._interval / 2)
        # From the first and the last report alone, or as the mean of each report's.
        kept = np.exp(np.array([seconds, min(seconds, self._interval)]) / -self.lag_s)
        gains = np.hypot(1, kept) / (1 - kept) / np.sqrt([1, max(1.0, seconds / self._interval)])
        return self.scatter * float(gains.min())

    def change_beam(self, time: float) -> None:
        self._changes.append(time)
        self.error, self._held = math.inf, 0

    def hide(self) -> None:
        """The level has gone out of sight, so the next report cannot be set against the last."""
        self._powers.clear()
        self.error = math.inf

    def take(self, level_db: float, time: float) -> None:
        """Take a report that arrived at `time`."""
        last, self._level, powers, before = self._level, level_db * _NEPERS, self._powers, self._taken
        self._taken = np.array([time, self._on_steady_clock(time)]).reshape(2, 1, 1)
        powers.append(math.exp(self._level) + self._noise)
        self._lowest, self._held = self._noise or min(self._lowest, powers[-1]), self._held + 1
        if len(powers) == 1:
            self._inputs[:], unit = self._in_both(self._level)
            self._variances[:] = _UNKNOWN * unit**2
            return
        # The least change so far is taken for the meter's step. A steady level hides that error from the innovations.
        if 1e-9 < (change := abs(self._level - last)) < min(self._step, _COARSEST_STEP):
            self._step, self._stepped = change, change / math.sqrt(12)
            self.scatter = max(self.scatter, self._stepped)
        squares, residual, leverage = self._update(before, last)
        if math.log(max(powers) / min(powers)) > _MOVING * self.scatter:
            self._scores = _MEMORY * self._scores - (_NU + 1) / 2 * np.log1p(squares / _NU)
            self._scores = np.maximum(self._scores - self._scores.max(), _WORST_SCORE)
            self._weigh()
        if leverage > _TELLING:
            self._residuals.append(abs(residual) * self.scatter)
        self.scatter = max(median(self._residuals) / _MEDIAN_ERROR, self._stepped, _LEAST_SCATTER)
        self._estimate()

    def _in_both(self, level: float) -> NDArray:
        """A level as the models in power and in dB have it, and its change with a relative change of the power."""
        linear = math.exp(level)
        return np.array([linear, level, linear + self._noise, 1 + self._noise / linear]).reshape(2, 2, 1, 1, 1)

    def _on_steady_clock(self, time: float) -> float:
        """A report can only be late, so the earliest arrivals show the clock."""
        last, interval = float(self._taken[1, 0, 0]), _SLOW_CLOCK * self._interval
        return min(time, last + interval * max(1, ((time - last) / interval + 0.15) // 1)) if self._powers else time

    def _update(self, before: NDArray, last: float) -> tuple[NDArray, float, float]:
        """Step every filter, and give the square of each innovation in standard deviations.

        Then come the likeliest model's innovation if x is steady, and the scatter's share of its variance.
        """
        ends, changes = self._taken - self._delays, np.array(self._changes)
        latest = np.searchsorted(changes, ends - 1e-6 * self._interval) - 1
        count = latest - (np.searchsorted(changes, before - self._delays - 1e-6 * self._interval) - 1)
        kept = np.exp((before - self._taken) / self._lags)
        new = np.where(count > 0, -np.expm1((changes[latest] - ends) / self._lags), 0)  # the new beam's share
        old = 1 - kept - new
        (then, unit_then), (now, unit_now) = self._in_both(last), self._in_both(self._level)
        unknown = _UNKNOWN * np.maximum(unit_then, unit_now) ** 2
        variance = np.where(count > 1, unknown, self._variances)
        noises = self.scatter**2 * (unit_now**2 + (kept * unit_then) ** 2)
        innovations = now - kept * then - (1 - kept) * self._inputs
        variances = new**2 * unknown + old**2 * variance + noises
        variance, share = np.where(count > 0, unknown, variance), np.where(count > 0, new, old)
        gain = share * variance / variances
        self._inputs += gain * innovations
        self._variances = variance * (1 - gain * share)
        self._shown = latest[..., 0] == len(changes) - 1
        # The same share of the level is allowed to every model, or the allowance would favour some.
        power = max(float(self._estimates()[self._best]), self._lowest)
        drift = _DRIFT * old[self._best[1:]] * (power - self._lowest) / (power if self._best[0] else self._powers[-1])
        squares, variance = innovations**2 / (variances + (drift * unit_now * self._held) ** 2), variances[self._best]
        return (
            squares,
            innovations[self._best] / math.sqrt(variance),
            noises[(*self._best[:2], 0, self._best[3])] / variance,
        )

    def _estimates(self) -> NDArray:
        return np.array([self._inputs[0], np.exp(self._inputs[1].clip(-100, 100))]) + self._noise

    def _weigh(self) -> None:
        odds = self._scores + self._prior
        self._best = np.unravel_index(odds.argmax(), odds.shape)
        self._weights = np.exp(odds - odds[self._best])
        self._weights /= self._weights.sum()

    def _estimate(self) -> None:
        powers, (in_db, clock, delay, _) = self._estimates(), self._best
        self.power = power = float(powers[self._best])
        noise = math.sqrt(self._variances[self._best]) * (power - self._noise if in_db else 1)
        apart = float(np.vdot(self._weights, np.minimum(np.abs(powers - power), max(power, self._lowest))))
        self.error = math.hypot(noise, apart) if self._shown[clock, delay] else math.inf
