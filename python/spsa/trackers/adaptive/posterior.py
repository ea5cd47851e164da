"""What a few readings say about the satellite, as a cloud of particles (sequential Monte Carlo).

A reading per active element is floor × (1 + snr × gain(direction)). Each particle is one guess at the direction, its
rate, the SNR, and how much more the signal and the noise scatter than theory says. The floor, and with it the
receiver's gain, is solved for each particle.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .beams import Ladder, Observation, Pair

_PARTICLES = 1024
_FEWEST_SURVIVORS = 0.08
_BLUR_STEP, _MOST_BLUR = 4.0, 4.0**6  # factors on a new reading's variance
# A particle's rows. The last four have standard normal priors.
_DIRECTION, _LOG_SNR, _RATE, _FLUTTER, _EXCESS = slice(0, 2), 2, slice(3, 5), 5, 6
_ROWS = 7
_LOG_STRONGEST = math.log(1e5)
_USUAL_FLUTTER = 0.04  # rms of the signal's power over its mean, errors of the pattern included
_STEADIEST = 1e-7  # variance of a reading's amplitude that no dwell gets below
# A hint's error is its spread times one of these, or else the satellite is anywhere.
_HINT_SCALES, _HINT_SHARES, _ANYWHERE = np.array([1.0, 4.0]), np.array([0.55, 0.2]), 0.25
_NEAR = 0.26  # beam widths off the peak at which 1 dB is lost


class Hint(NamedTuple):
    """Where to look first, the rms error of that, and how it moves."""

    direction: Pair
    spread: Pair
    rate: Pair = (0.0, 0.0)


class Fix(NamedTuple):
    """The best estimate at `time`. `floor` is noise per element; `certainty` is the chance of being within 1 dB."""

    time: float
    direction: Pair
    variance: Pair
    rate: Pair
    rate_variance: Pair
    snr: float
    floor: float
    flutter: float
    certainty: float


class Posterior:
    """`evidence` is the log-likelihood of the readings with a satellite, less that of noise alone.

    Args:
        weakest: the least SNR at one element to consider.
        speed: a usual one, in cosines a second. Far higher ones are not ruled out.
    """

    def __init__(
        self, ladder: Ladder, random: np.random.Generator, weakest: float, speed: float, hint: Hint | None
    ) -> None:
        self._ladder, self._random, self._hint = ladder, random, hint
        self._log_weakest = math.log(weakest)
        self._widths = np.array(ladder.widths[-1], np.float32)[:, None]
        self._steerable = ladder.steerable[:, None]
        self._speed = np.float32(speed) * self._steerable
        self._drift = np.array(hint.rate if hint else (0, 0), np.float32)[:, None]
        self._reach = min(1.0, ladder.period / 2)
        self.observations: list[Observation] = []
        self.evidence = 0.0
        self._time = 0.0
        self._particles = self._draw_prior()
        self._log_likelihood = np.zeros(_PARTICLES)
        self._scale = np.ones(_PARTICLES)  # √floor over the first reading's amplitude

    def add(self, observations: Sequence[Observation]) -> None:
        """Weigh the particles by new readings, draw them afresh by weight, and let them move apart again."""
        time = max(seen.time for seen in observations)
        if self.observations and time > self._time:
            self._particles[_DIRECTION] += self._rate(self._particles) * (time - self._time)
        self._time = max(time, self._time)
        self.observations += observations
        self._tabulate()
        # A telling reading would leave a handful of particles, so it is let in by steps, blurred less each time.
        blur, sharper = _MOST_BLUR * _BLUR_STEP, 1.0
        while blur > 1:
            self._blur[-len(observations) :] = sharper
            log_likelihood, scale = self._fit(self._particles)
            gained = log_likelihood - self._log_likelihood
            weights = np.exp(gained - gained.max())
            survivors = weights.sum() ** 2 / (weights @ weights) / _PARTICLES
            if survivors < _FEWEST_SURVIVORS and sharper * _BLUR_STEP < blur:
                sharper *= _BLUR_STEP
                continue
            self._log_likelihood, self._scale = log_likelihood, scale
            self._resample(weights)
            for _ in range(1 + int(-1.1 * math.log(survivors))):
                self._move()
            blur, sharper = sharper, 1.0
        self.evidence = float(self._log_likelihood.mean()) - self._fit_noise()

    def fix(self) -> Fix:
        """The mean of the densest cluster of particles."""
        directions = self._particles[_DIRECTION]
        centre = directions[:, [np.argmax((self.separations(64) < 4 * _NEAR**2).sum(1))]]
        for _ in range(2):
            offsets = self._offsets(directions, centre)
            cluster = ((offsets / self._widths) ** 2).sum(0) <= 9 * _NEAR**2
            centre = centre + offsets[:, cluster].mean(1, keepdims=True)
        offsets = self._offsets(directions, centre)
        origin = np.array(self._hint.direction if self._hint else (0.0, 0.0))[:, None]
        members = self._particles[:, cluster]
        rates, floors = self._rate(members), self._scale[cluster] ** 2
        return Fix(
            self._time,
            _pair(origin + self._offsets(centre, origin)),
            _pair(offsets[:, cluster].var(1)),
            _pair(rates.mean(1)),
            _pair(rates.var(1)),
            float((np.exp(members[_LOG_SNR]) * floors).mean() / floors.mean()),
            float(floors.mean()) * self.observations[0].power,
            _USUAL_FLUTTER * math.exp(members[_FLUTTER].mean()),
            float((((offsets / self._widths) ** 2).sum(0) < _NEAR**2).mean()),
        )

    def directions(self, count: int, time: float) -> NDArray:
        """Where the first `count` particles, which are a fair sample, will be at a time. Shape (2, count)."""
        particles = self._particles[:, :count]
        return particles[_DIRECTION] + self._rate(particles) * (time - self._time)

    def separations(self, count: int) -> NDArray:
        """The squared distance between each two of those particles, in widths of the full beam."""
        directions = self._particles[_DIRECTION, :count]
        offsets = self._ladder.wrap(directions[:, :, None] - directions[:, None, :])
        return ((offsets * (self._steerable / self._widths)[:, :, None]) ** 2).sum(0)

    def forecast(self, beams: NDArray, count: int, time: float) -> tuple[NDArray, NDArray]:
        """The amplitude that each of those particles expects from each row of Beam fields, and its variance."""
        mean, variance = self._model(self._particles[:, :count], beams.astype(np.float32), time - self._time)
        scale = (self._scale[:count] / self._scale[:count].mean()).astype(np.float32)
        return mean * scale, variance * scale**2

    def _tabulate(self) -> None:
        first = self.observations[0].power
        self._blur = np.ones((len(self.observations), 1), np.float32)
        self._beams = np.array([seen.beam for seen in self.observations], np.float32)
        self._ages = np.array([[seen.time - self._time] for seen in self.observations], np.float32)
        ratios = [min(max(seen.power / first, 1e-12), 1e12) for seen in self.observations]
        self._amplitudes = np.sqrt(ratios, dtype=np.float32)

    def _rate(self, particles: NDArray) -> NDArray:
        return self._drift + self._speed * np.sinh(1.7 * particles[_RATE])  # heavy tails: a few vehicles spin

    def _offsets(self, directions: NDArray, centre: NDArray) -> NDArray:
        return self._ladder.wrap(directions - centre) * self._steerable

    def _model(self, particles: NDArray, beams: NDArray, ages: NDArray | float) -> tuple[NDArray, NDArray]:
        """Mean and variance, shape (beams, particles), of √(reading / floor), which is close to Gaussian."""
        (u, v), (rate_u, rate_v) = particles[_DIRECTION], self._rate(particles)
        beam_u, beam_v, rungs, samples = beams.T[:, :, None]
        snr = np.exp(particles[_LOG_SNR])
        gain = self._ladder.gain(rungs.astype(np.intp), u + rate_u * ages - beam_u, v + rate_v * ages - beam_v)
        level = 1 + snr * gain
        excess = np.exp(np.maximum(particles[_EXCESS], 0) ** 2 * 0.7)  # filtered noise has fewer independent samples
        leaking = level + snr / 2  # element errors fill the nulls
        flutter = (_USUAL_FLUTTER / 2 * np.exp(particles[_FLUTTER])) ** 2
        variance = (2 - 1 / level) * (excess / (4 * samples)) + flutter * (leaking - 1) ** 2 / leaking + _STEADIEST
        return np.sqrt(level), variance

    def _fit(self, particles: NDArray) -> tuple[NDArray, NDArray]:
        """Each particle's log-likelihood at its best floor, and that floor's amplitude."""
        mean, variance = self._model(particles, self._beams, self._ages)
        amplitudes, count = self._amplitudes, len(self._amplitudes)
        variance *= self._blur
        precision = 1 / variance
        squares, products = (amplitudes**2 @ precision).astype(float), (amplitudes @ (mean * precision)).astype(float)
        inverse = (products + np.sqrt(products**2 + 4 * (count - 1) * squares)) / (2 * squares)
        misfit = (amplitudes[:, None] * inverse.astype(np.float32) - mean) ** 2 * precision + np.log(variance)
        return count * np.log(inverse) - (misfit.sum(0) + np.log(squares * inverse**2)) / 2, 1 / inverse

    def _fit_noise(self) -> float:
        """The same log-likelihood for noise alone, which may scatter as much as suits it."""
        amplitudes = self._amplitudes.astype(float)
        precision = 1 / (0.25 / self._beams[:, 3].astype(float) + _STEADIEST)
        mean = amplitudes @ precision / precision.sum()
        misfit = (amplitudes / mean - 1) ** 2 * precision
        precision = precision / (excess := max(1.0, misfit.mean()))
        spread = misfit.sum() / excess - np.log(precision).sum() + math.log(precision.sum())
        return -len(amplitudes) * math.log(mean) - spread / 2

    def _draw_prior(self) -> NDArray:
        random = self._random
        particles = random.standard_normal((_ROWS, _PARTICLES), np.float32)
        particles[_LOG_SNR] = random.uniform(self._log_weakest, _LOG_STRONGEST, _PARTICLES)
        square = random.uniform(-self._reach, self._reach, (2, 2 * _PARTICLES)) * self._steerable
        directions = square[:, (square**2).sum(0) <= 1][:, :_PARTICLES]
        if hint := self._hint:
            scales = random.choice([*_HINT_SCALES, 0], _PARTICLES, p=[*_HINT_SHARES, _ANYWHERE])
            errors = particles[_DIRECTION] * scales * np.array(hint.spread)[:, None]
            directions = np.where(scales > 0, np.array(hint.direction)[:, None] + errors, directions)
        particles[_DIRECTION] = directions * self._steerable
        return particles

    def _log_prior(self, particles: NDArray) -> NDArray:
        directions, log_snr = particles[_DIRECTION], particles[_LOG_SNR]
        beyond = np.maximum(np.hypot(*self._offsets(directions, np.zeros(1, np.float32))) - 1, 0)
        outside = np.maximum(self._log_weakest - log_snr, 0) + np.maximum(log_snr - _LOG_STRONGEST, 0)
        log_prior = -(particles[_LOG_SNR + 1 :] ** 2).sum(0) / 2 - 50 * beyond - 10 * outside
        if hint := self._hint:
            spread, axes = np.array(hint.spread)[:, None], int(self._steerable.sum())
            distance = ((self._offsets(directions, np.array(hint.direction)[:, None]) / spread) ** 2).sum(0)
            peaks = _HINT_SHARES / _HINT_SCALES**axes / np.prod(math.sqrt(2 * math.pi) * spread[self._steerable])
            density = peaks @ np.exp(-distance / (2 * _HINT_SCALES[:, None] ** 2))
            log_prior = log_prior + np.log(density + _ANYWHERE / (1.8 * self._reach) ** axes)
        return log_prior

    def _resample(self, weights: NDArray) -> None:
        total = np.cumsum(weights)
        marks = (np.arange(_PARTICLES) + self._random.random()) * (total[-1] / _PARTICLES)
        chosen = self._random.permutation(np.searchsorted(total[:-1], marks))
        self._particles = self._particles.take(chosen, axis=1)
        self._log_likelihood, self._scale = self._log_likelihood[chosen], self._scale[chosen]

    def _move(self) -> None:
        """One Metropolis step. Differences between particles give steps of the cloud's own size and shape."""
        random, particles = self._random, self._particles
        first, second = (particles.take(random.integers(_PARTICLES, size=_PARTICLES), axis=1) for _ in range(2))
        steps = first - second
        steps[_DIRECTION] = self._ladder.wrap(steps[_DIRECTION])
        shares = random.random((3, _PARTICLES), np.float32)
        steps *= np.exp(-2.5 * shares[0] ** 2 - 0.3)
        # Steps of every size besides, so that a cloud that one reading has collapsed spreads again.
        jitter = (random.random((_ROWS, _PARTICLES), np.float32) - 0.5) * np.exp(-6 * shares[1])
        jitter[_DIRECTION] *= self._widths * self._steerable
        jitter[_LOG_SNR + 1 :] *= 4
        proposed = particles + steps + jitter
        proposed[_LOG_SNR + 1 :] = proposed[_LOG_SNR + 1 :].clip(-4, 4)
        proposed[_LOG_SNR] = proposed[_LOG_SNR].clip(self._log_weakest - 2, _LOG_STRONGEST + 2)
        log_likelihood, scale = self._fit(proposed)
        odds = log_likelihood + self._log_prior(proposed) - self._log_likelihood - self._log_prior(particles)
        accepted = odds > np.log(1 - shares[2])
        self._particles = np.where(accepted, proposed, particles)
        self._log_likelihood = np.where(accepted, log_likelihood, self._log_likelihood)
        self._scale = np.where(accepted, scale, self._scale)


def _pair(values: NDArray) -> Pair:
    u, v = values.ravel().tolist()
    return u, v
