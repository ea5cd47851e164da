"""Where the satellite is, given some readings: a point-mass filter (Bucy and Senne, 1971) on the aperture's grid.

At any one direction a reading is linear in the floor and the signal, so weighted least squares takes both out. With
the floor projected out, a = gᵀWy and b = gᵀWg for that direction's gains g, the best signal is s = a / b, and

    χ²(direction) = χ²(no satellite) − (2 a s − b s²)
    likelihood ∝ (ν + χ²)^(−(ν + n − 1) / 2) × σₛ / (σₛ + s)

The first factor is Student's t: the n readings' variances are known only up to a common scale, so motion, element
errors and neighbours widen the posterior by as much as they spoil the fit. The second is the Occam factor of a signal
whose order of magnitude is unknown, with σₛ = 1 / √b.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.beams import BeamSet
from ..model.measurement import Fix, Observation, Source, noise_variance, pickup

CAPACITY = 96  # readings
_NU = 12.0  # ν: the modelled variances are trusted as if this many readings had borne them out
_PATTERN_ERROR = 0.04  # rms, of a beam's amplitude over its peak: what element errors of 5° do to a wide beam
_SLOPE = 1.1  # rms, of that amplitude for each beam width of offset
_OUTLIER_COST = 7.0  # log-likelihood that leaving out a reading must gain: its rarity, and its unknown size
_MOST_OUTLIERS = 0.2  # of the readings
_SUSPECT_CHI2 = 8.0  # χ² beyond its expected value, at which outliers are sought
_NEGLIGIBLE = 1e-5  # of the likeliest cell's probability
_UNLIKELY, _DIFFUSE = 1e-3, 256  # the same share, for a mean; with so many cells above it, a mean is not worth its time
_UNSEEN = 1.5  # standard deviations
_MAIN_LOBE = 0.6  # widths around the likeliest cell, over which the estimate is the mean
_WITHIN_1_DB, _WIDTHS_TO_1_DB = 10**-0.1, 0.26
_SUSPECTS = 8  # the highest readings, among which an outlier is sought
_LOWEST_FLOOR = 1e-3  # of the lowest reading
_RANGE = 1e9  # of readings either side of the first, whose squares float32 can hold


class Sample(NamedTuple):
    """Draws from the posterior."""

    directions: NDArray
    signals: NDArray
    floors: NDArray


class _Columns(NamedTuple):
    """Of each reading. Its beam has this share of the elements on, this peak gain and this width."""

    powers: NDArray
    averages: NDArray
    times: NDArray
    shares: NDArray
    peaks: NDArray
    widths: NDArray
    pickup: NDArray  # what known satellites add
    pickup_variance: NDArray


class Posterior:
    """Call `add` and then `update`. Powers are kept in units of the first reading.

    Args:
        speed: the satellite's, in cosines a second, by which older readings lose their weight.
        fluctuation: the rms share by which the signal changes from reading to reading.
        floor: the top rung's, with its rms error, if it has been measured.

    Attributes:
        evidence: the log-likelihood of a satellite, less that of none.
        reduced_chi2: of the best fit.
    """

    def __init__(
        self, beams: BeamSet, speed: float, fluctuation: float, floor: tuple[float, float] | None = None
    ) -> None:
        self._beams, self._aperture, self._speed = beams, beams.aperture, speed
        self._fluctuation, self._measured_floor = fluctuation, floor
        self.observations: list[Observation] = []
        self._gains, self._squares = np.empty((2, CAPACITY, len(self._aperture.cells)), np.float32)
        self._table = np.zeros((len(_Columns._fields), CAPACITY))
        self._kept = np.ones(CAPACITY, bool)
        self._cell_error = float((self._aperture.cell * self._aperture.steerable / self._aperture.widths).max())
        self.unit = self._floor = self.evidence = self.reduced_chi2 = 0.0

    @property
    def has_outliers(self) -> bool:
        return not self._kept.all()

    def add(self, seen: Observation, sources: Sequence[Source] = ()) -> None:
        """Take a reading, with the other satellites where they were at its time."""
        row, rung = len(self.observations), seen.beam.rung
        self.observations.append(seen)
        self.unit = self.unit or seen.power
        self._gains[row] = gains = self._aperture.pattern(seen.weights)
        self._squares[row] = gains * gains
        power, width = min(max(seen.power / self.unit, 1 / _RANGE), _RANGE), self._beams.widths[rung].min()
        share, peak = self._beams.shares[rung], max(gains.max(), 1e-6)
        self._table[:, row] = power, seen.averages, seen.time, share, peak, width, 0.0, 0.0
        self._readings = _Columns(*self._table[:, : row + 1])
        if sources:
            self.subtract(sources, row)

    def subtract(self, sources: Sequence[Source], first: int = 0) -> None:
        """Allow for further satellites in the readings so far."""
        weights = np.array([seen.weights for seen in self.observations[first:]])
        mean, variance = pickup(self._aperture, weights, sources)
        self._readings.pickup[first:] += mean / self.unit
        self._readings.pickup_variance[first:] += variance / self.unit**2
        if not first:
            self._kept[:] = True

    def update(self, prior: NDArray, least_signal: float = 0.0, least_snr: float = 0.0) -> None:
        """Weigh every cell, from its `prior` probability, for a signal of at least this power and this SNR."""
        self._prior, self._least = prior, (least_signal / self.unit, least_snr)
        self._fit()
        count = len(self.observations)
        if count > 3 and (self._excess_chi2 > _SUSPECT_CHI2 or not self._kept[:count].all()) and self._relabel():
            self._fit()

    def sample(self, random: np.random.Generator, count: int) -> Sample:
        """A systematic sample."""
        total = np.cumsum(self._probability)
        chosen = np.searchsorted(total[:-1], (np.arange(count) + random.random()) * (total[-1] / count))
        cells = self._support[chosen]
        jitter = (random.random((count, 2)) - 0.5) * self._aperture.cell * self._aperture.steerable
        # Where no signal has shown, it may be as strong as the readings leave open.
        errors = self._b[cells] ** -0.5
        signals = np.maximum(self._signals[cells], _UNSEEN * np.minimum(errors, np.sort(errors)[count // 2]))
        return Sample(self._aperture.cells[cells] + jitter, signals, self._floors(cells))

    def predict(self, sample: Sample, weights: NDArray, rungs: NDArray, averages: float) -> tuple[NDArray, NDArray]:
        """The mean and the variance of √reading, which is close to Gaussian, for each row of weights and each draw."""
        floors = np.outer(np.take(self._beams.shares, rungs), sample.floors)
        powers = floors + self._aperture.gains(weights, sample.directions) * sample.signals
        peaks = np.outer(np.take(self._beams.gains, rungs), sample.signals)
        variance = (2 - floors / powers) * floors / (4 * averages) + _PATTERN_ERROR**2 * peaks
        return np.sqrt(powers, dtype=np.float32), variance.astype(np.float32)

    def fix(self) -> Fix:
        """The mean of the likeliest lobe."""
        aperture, likeliest = self._aperture, self._probability.argmax()
        likely = np.flatnonzero(self._probability > _UNLIKELY * self._probability[likeliest])
        likely = likely if len(likely) < _DIFFUSE else np.array([likeliest])
        cells, mode = self._support[likely], aperture.cells[self._support[likeliest]]
        offsets = aperture.offsets(aperture.cells[cells], mode)
        weights = self._probability[likely] * (((offsets / aperture.widths) ** 2).sum(1) < _MAIN_LOBE**2)
        weights /= weights.sum()
        shift = weights @ offsets
        variance = weights @ (offsets - shift) ** 2 + aperture.cell**2 / 12
        floor = self._beams.shares[-1] * float(weights @ self._floors(cells))
        # Weights that come from the readings themselves flatter low ones, so the averages bound what is claimed.
        variance_of_floor = (
            self._floor_variance * max(1.0, self.reduced_chi2) + 4 * floor**2 / self._readings.averages.sum()
        )
        levels = float(weights @ self._signals[cells]), floor, math.sqrt(variance_of_floor)
        time = max(seen.time for seen in self.observations)
        (u, v), (variance_u, variance_v) = (mode + shift).tolist(), variance.tolist()
        signal, floor, floor_error = (level * self.unit for level in levels)
        return Fix(time, (u, v), (variance_u, variance_v), signal, floor, floor_error)

    def certainty(self, fix: Fix) -> float:
        """The probability that the beam for a fix is within 1 dB of its gain there. An alias counts, being as good."""
        if self._probability.max() < 1 / _DIFFUSE:
            return 0.0
        direction, aperture = np.array([fix.direction]), self._aperture
        weights = self._beams.weights(direction)
        least = (
            _WITHIN_1_DB ** max(1.0, (self._cell_error / _WIDTHS_TO_1_DB) ** 2)
            * aperture.gains(weights, direction)[0, 0]
        )
        return float(self._probability @ (aperture.pattern(weights[0])[self._support] >= least))

    def _variances(self, signals: NDArray) -> NDArray:
        """Of each reading, from its own power, so that all cells share them."""
        count = len(self.observations)
        _, averages, times, shares, peaks, widths, _, others = self._readings
        strongest = (signals / peaks)[self._kept[:count]].max()
        # The cell's size and the satellite's motion are errors of direction, which change each beam's amplitude.
        ages = times.max() - times
        offsets = (self._cell_error * self._aperture.width) ** 2 / 12 + (self._speed * ages) ** 2
        amplitude = strongest * peaks * (_PATTERN_ERROR**2 + _SLOPE**2 * offsets / (widths * self._aperture.width))
        # A reading of few averages that came out low would otherwise seem the more exact for it.
        floors = self._floor * shares
        noise = noise_variance(floors, signals + np.sqrt(noise_variance(floors, signals, averages)), averages)
        return noise + amplitude * (4 * signals + 2 * amplitude) + (self._fluctuation * signals) ** 2 + others

    def _floor_prior(self, lowest: float, scatter: float) -> tuple[float, float]:
        """Its mean and rms error. It lies below the lowest reading, give or take this relative scatter."""
        if self._measured_floor:
            floor, error = (level / self.unit / self._beams.shares[-1] for level in self._measured_floor)
            if floor * (1 - 4 * scatter) < lowest + 2 * error:  # or what was measured was not all noise
                return floor, error
        return 0.6 * lowest, lowest * (0.5 + 2 * scatter)

    def _fit(self) -> None:
        count = len(self.observations)
        powers, averages, _, shares, _, _, others, _ = self._readings
        lowest = (powers / shares).min()
        floor, error = self._floor_prior(lowest, float(averages.min()) ** -0.5)
        self._lowest_floor = _LOWEST_FLOOR * lowest
        self._floor = min(max(self._floor or floor, self._lowest_floor), floor + 3 * error)
        precisions = self._kept[:count] / self._variances(np.maximum(powers - others - self._floor * shares, 0))
        # Floors are projected out in turn: that of the elements, and the receiver's, which only stored wide beams show.
        weighting, roots = np.diag(precisions), []
        for noise, prior in (self._beams.shares[-1] - shares, lowest), (shares, error):
            if noise.any():
                pull = weighting @ noise
                self._floor_variance = 1 / (pull @ noise + prior**-2)
                roots.append(pull * math.sqrt(self._floor_variance))
                weighting -= np.outer(roots[-1], roots[-1])
        self._weighting, self._residuals = weighting, (residuals := powers - others - floor * shares)
        self._a, *sums = np.array([weighting @ residuals, *roots], np.float32) @ self._gains[:count]
        energies = precisions.astype(np.float32) @ self._squares[:count]
        self._b = np.maximum(energies - sum(each * each for each in sums), 1e-5 * energies + 1e-20)
        self._floor_slopes = sums[-1] * math.sqrt(self._floor_variance)
        self.null_floor = max(floor + float(pull @ residuals) * self._floor_variance, self._lowest_floor)
        self._chi2 = max(0.0, float(residuals @ self._weighting @ residuals))
        freedom = int(self._kept[:count].sum())
        self._signals, chi2, log_odds = self._weigh(self._a, self._b, self._chi2, freedom)
        log_odds += np.float32((_NU + freedom) / 2 * math.log(_NU + self._chi2))
        peak = float(log_odds.max())
        probability = np.exp(np.maximum(log_odds - peak, -60)) * self._prior
        best, total = int(probability.argmax()), float(probability.sum()) + 1e-37
        self.evidence = peak + math.log(total)
        self._support = np.flatnonzero(probability >= _NEGLIGIBLE * probability[best])
        self._probability = probability[self._support].astype(float) / total + 1e-30
        self._floor = float(self._floors(best))
        self.reduced_chi2 = float(chi2[best]) / max(1, freedom - 3)
        self._excess_chi2 = float(chi2[best]) - max(0, freedom - 3)

    def _weigh(self, a: NDArray, b: NDArray, chi2: NDArray | float, freedom: NDArray | int) -> tuple[NDArray, ...]:
        """Each cell's signal, χ² and log-likelihood."""
        signals = np.maximum(a / b, np.float32(max(self._least[0], self._least[1] * self._floor)))
        chi2 = np.maximum(chi2 - signals * (2 * a - b * signals), 0)
        return signals, chi2, np.log(chi2 + np.float32(_NU)) * (-(_NU + freedom) / 2) - np.log1p(signals * np.sqrt(b))

    def _floors(self, cells: NDArray | int) -> NDArray:
        return np.maximum(self.null_floor - self._signals[cells] * self._floor_slopes[cells], self._lowest_floor)

    def _relabel(self) -> bool:
        """Leave out the reading that a pulse or another satellite most likely raised, or take one back. True if so.

        Leaving out reading i is a rank-one change: a −= (Wg)ᵢ (Wy)ᵢ / Wᵢᵢ and b −= (Wg)ᵢ² / Wᵢᵢ.
        """
        count = len(self.observations)
        kept, powers = self._kept[:count], self._readings.powers
        best = self._support[self._probability.argmax()]
        shares, others = self._readings.shares, self._readings.pickup
        expected = self._floors(best) * shares + self._signals[best] * self._gains[:count, best] + others
        variances = self._variances(np.maximum(powers - others - self._floor * shares, 0))
        if (fitting := ~kept & ((powers - expected) ** 2 < 4 * variances)).any():
            kept |= fitting
            return True
        if self._excess_chi2 < _SUSPECT_CHI2 or count - kept.sum() + 1 > max(1, _MOST_OUTLIERS * count):
            return False
        rows = np.flatnonzero(kept)
        rows = rows[np.argsort(-((powers - others - self._floor * shares) / np.sqrt(variances))[rows])[:_SUSPECTS]]
        weighting = self._weighting[rows].astype(np.float32)
        own, pulls = weighting[np.arange(len(rows)), rows][:, None], weighting @ self._gains[:count]
        residuals = (weighting @ self._residuals.astype(np.float32))[:, None]
        a, b = self._a - pulls * (residuals / own), np.maximum(self._b - pulls**2 / own, 1e-4 * self._b)
        freedom = int(kept.sum())
        signals, _, log_odds = self._weigh(a, b, self._chi2 - residuals**2 / own, freedom)
        log_odds += np.float32((_NU + freedom) / 2 * math.log(_NU + self._chi2) - self.evidence)
        odds = (np.exp(log_odds.clip(-60, 60)) * (residuals > pulls * signals)) @ self._prior
        if odds.max() < math.exp(_OUTLIER_COST):
            return False
        kept[rows[odds.argmax()]] = False
        return True
