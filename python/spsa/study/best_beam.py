"""The loss that a codebook itself costs: that of always being on its best beam, which no tracker can better."""

import numpy as np

from ..array.codebook import Codebook
from ..array.shifters import quantize
from ..world.field import MAX_INTERVALS, Field
from ..world.scenario import Scenario
from ..world.score import Result, loss_db

_CANDIDATES = 4  # with ideal elements, only the best few beams at a page's start, middle and end are tried


def codebook_loss_db(scenario: Scenario, codebook: Codebook, result: Result) -> float:
    """That loss in dB, over the same samples as the result's own loss."""
    first = scenario.samples(result.acquired_s or 0)
    first = first if first < result.samples else 0
    field, elements = Field(scenario), scenario.elements
    ideal = (
        not (elements.phase_error_deg or elements.phase_drift_deg_s or elements.phase_bits or scenario.calibration)
        and scenario.link.rician_k_db is None
    )
    knots = np.arange(first // field.step, -(-result.samples // field.step) + 1)
    total = 0.0
    for at in range(0, len(knots) - 1, MAX_INTERVALS):
        page = knots[at : at + MAX_INTERVALS + 1]
        samples, places = page * field.step, set(range(len(codebook)))
        if ideal:
            directions = [field.direction(sample) for sample in (samples[0], samples.mean(), samples[-1])]
            places = {place for pair in directions for place in np.argsort(codebook.nrsp(*pair))[-_CANDIDATES:]}
        best = np.zeros(len(page))
        for place in places:
            weights = codebook.weights(codebook.indices[place])
            weights = scenario.calibration.apply(weights) if scenario.calibration else weights
            response = field.response(quantize(weights, elements.phase_bits).astype(np.complex64), page[0], page[-1])
            best = np.maximum(best, response.nrsp)
        total += float((best[1:] + best[:-1]) / 2 @ np.diff(samples.clip(first, result.samples)))
    return loss_db(total / max(1, result.samples - first))
