"""Phase retrieval: each element's complex gain h, from readings p = |wᴴh|² + floor."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

_ITERATIONS = 40
_POWER_ITERATIONS = 20
_OUTLIER = 3.0  # standard deviations past which a residual pulls no harder
_WILD = 30.0  # a reading so many times above what any weights could give is an interferer's or a glitch
_SHRINKAGE = 0.5  # the weight of the penalty on unequal gains
_BEYOND_CHANCE = 50  # noise variances that a fit must explain, beyond what it would explain of noise alone


class Fit(NamedTuple):
    """`gains` and `floor` are in the readings' own scale. `loss_db` is what the phases' errors are expected to cost."""

    gains: NDArray
    floor: float
    loss_db: float

    @property
    def peak(self) -> float:
        """The signal's power with the best phases."""
        return float(np.abs(self.gains).sum() ** 2)


class Readings:
    """Up to `capacity` probes with every element on, and their readings."""

    def __init__(self, elements: int, capacity: int) -> None:
        self._taps = np.empty((capacity, elements), np.complex64)
        self._powers = np.empty(capacity)
        self._aimed = np.empty(capacity, bool)
        self.count = 0

    @property
    def full(self) -> bool:
        return self.count == len(self._powers)

    def add(self, weights: NDArray, power: float, aimed: bool) -> None:
        """`aimed` says that the phases were drawn about an earlier fit, not evenly."""
        self._taps[self.count], self._powers[self.count], self._aimed[self.count] = weights.conj(), power, aimed
        self.count += 1

    def fit(self, earlier: Fit | None) -> Fit:
        """The better of two descents: from the earlier fit and, while that is poor, from a spectral estimate."""
        taps, powers, aimed = self._taps[: self.count], self._powers[: self.count], self._aimed[: self.count]
        elements = taps.shape[1]
        scale = float(np.median(powers if aimed.all() else powers[~aimed]))
        sane = (powers < _WILD * elements * scale) & (powers > scale / (_WILD * elements) ** 2)
        if not sane.all():
            taps, powers, aimed = taps[sane], powers[sane], aimed[sane]
        problem = _Problem(taps, np.sqrt(powers / scale))
        starts = [] if earlier is None else [(earlier.gains / math.sqrt(scale), earlier.floor / scale)]
        if earlier is None or earlier.loss_db > 1:
            starts.append(_spectral(taps[~aimed], powers[~aimed] / scale) if not aimed.all() else starts[0])
        gains, floor = min((problem.descend(*start) for start in starts), key=lambda end: problem.misfit(*end))
        return Fit(gains * math.sqrt(scale), floor * scale, problem.expected_loss_db(gains, floor))


def _spectral(taps: NDArray, powers: NDArray) -> tuple[NDArray, float]:
    """The leading eigenvector of Σ f(p) w wᴴ. A bounded f keeps single large readings from ruling it."""
    elements = taps.shape[1]
    deviation = powers - powers.mean()
    spread = max(float(np.median(np.abs(deviation))), 1e-9)
    lean = np.tanh(deviation / (2 * spread)).astype(np.float32)
    lean -= lean.mean()
    shift = float(np.sqrt((lean**2).sum() * elements)) + elements * float(np.abs(lean).max())
    vector = taps[np.argmax(lean)].conj()
    for _ in range(_POWER_ITERATIONS):
        vector = ((lean * (taps @ vector)).conj() @ taps).conj() + shift * vector
        vector /= np.linalg.norm(vector) or 1
    # Under even phases the signal's power scatters as widely as its mean.
    signal = min(1.5 * spread, 0.9)
    return vector.astype(complex) * math.sqrt(signal), 1 - signal


class _Problem:
    """Robust least squares on amplitudes, whose noise depends less on the level than that of powers does."""

    def __init__(self, taps: NDArray, amplitudes: NDArray) -> None:
        self._taps, self._amplitudes = taps, amplitudes
        self._elements = taps.shape[1]

    def misfit(self, gains: NDArray, floor: float) -> float:
        return float(np.abs(self._model(gains, floor)[1] - self._amplitudes).sum())

    def descend(self, gains: NDArray, floor: float) -> tuple[NDArray, float]:
        spread = self._spread(gains, floor)
        start = np.append(gains.astype(complex).view(float), math.sqrt(max(floor, 1e-4)))
        options = {"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS, "ftol": 1e-6, "gtol": 0}
        end = minimize(self._cost, start, args=(spread,), jac=True, method="L-BFGS-B", options=options).x
        return end[:-1].view(complex), float(end[-1] ** 2)

    def expected_loss_db(self, gains: NDArray, floor: float) -> float:
        """From the residuals and from how strongly the readings depend on each phase."""
        count = len(self._amplitudes)
        freedom = count - 2 * self._elements
        sizes = np.abs(gains)
        if freedom < self._elements or not sizes.any() or self._elements == 1:
            return math.inf
        sums, model = self._model(gains, floor)
        # ∂|y|²/∂φ has a mean square of about 2|y|²|h|², less what the element's own part of y cannot turn.
        others = max(1 - float(sizes.max() / sizes.sum()), 1e-9)
        information = 0.5 * others * float((np.abs(sums / model) ** 2).sum()) * sizes**2
        noise = self._spread(gains, floor) ** 2 * (count / freedom) ** 2
        if count * model.var() < noise * (2 * self._elements + _BEYOND_CHANCE):
            return math.inf  # so many parameters would explain as much of noise alone
        coherence = sizes @ (1 + 2 * noise / np.maximum(information, 1e-300)) ** -0.5 / sizes.sum()
        return -20 * math.log10(max(coherence, 1e-15))

    def _model(self, gains: NDArray, floor: float) -> tuple[NDArray, NDArray]:
        sums = (self._taps @ gains.astype(np.complex64)).astype(complex)
        return sums, np.sqrt(sums.real**2 + sums.imag**2 + floor + 1e-12)

    def _spread(self, gains: NDArray, floor: float) -> float:
        residuals = np.abs(self._model(gains, floor)[1] - self._amplitudes)
        return max(float(np.quantile(residuals, 0.8)) / 1.2816, 1e-4)

    def _cost(self, point: NDArray, spread: float) -> tuple[float, NDArray]:
        gains, root_floor = point[:-1].view(complex), point[-1]
        sums, model = self._model(gains, root_floor**2)
        knee = _OUTLIER * spread
        residuals = (model - self._amplitudes) / knee
        roots = np.sqrt(1 + residuals**2)
        pull = residuals / (roots * knee * model)
        gradient = ((pull * sums).conj().astype(np.complex64) @ self._taps).conj().astype(complex)
        # The elements of an array have like gains. Leaning on that steadies a fit to few readings.
        sizes = np.abs(gains) + 1e-12
        mean = sizes.mean()
        excess = sizes / mean - 1
        gradient += _SHRINKAGE * (excess - excess @ sizes / (mean * len(sizes))) / mean * gains / sizes
        cost = (roots - 1).sum() + _SHRINKAGE * (excess @ excess) / 2
        return float(cost), np.append(gradient.view(float), root_floor * pull.sum())
