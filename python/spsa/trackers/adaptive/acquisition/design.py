"""Bayesian design of the next probes: those that best tell the satellite's likely directions apart.

Draws j and k from the posterior would look alike under a beam as far as their expected amplitudes μ overlap. The beam
is chosen that leaves least cost between draws that still look alike:

    alike(j, k) = exp(−(μⱼ − μₖ)² / 4σ²)        cost(j, k) = log(1 + (their distance in beam widths)²)
    minimise Σⱼ (Σₖ alike × cost / Σₖ alike)
"""

import math
from collections.abc import Sequence

import numpy as np

from ..model.beams import Beam, BeamSet
from .posterior import Posterior

_CANDIDATES, _DRAWS = 32, 24  # beams tried on paper, and draws from the posterior that judge them
_REACH = 0.6  # a candidate's offset from a draw, in its own widths: the steepest part of its flank
_APART = 3.0  # the cost of taking no satellite for one, as of an error of four beam widths
_MOST_ABSENT = 0.3  # of the draws, which stand for "no satellite" while that is likely
_DISTINCT = 6.0  # −log of the least overlap, since no reading is ever quite to be trusted


def design(
    beams: BeamSet,
    random: np.random.Generator,
    posterior: Posterior,
    count: int,
    narrowest: int,
    samples: int,
    averages: float,
    in_flight: Sequence[Beam],
) -> list[Beam]:
    """So many beams, on rungs up to the `narrowest`, each allowing for those before it and those in flight."""
    aperture, draws = beams.aperture, posterior.sample(random, _DRAWS)
    rungs = random.integers(narrowest + 1, size=_CANDIDATES)
    offsets = random.uniform(-_REACH, _REACH, (_CANDIDATES, 2)) * beams.widths[rungs] * aperture.steerable
    centres = draws.directions[random.integers(_DRAWS, size=_CANDIDATES)] + offsets
    if in_flight:
        centres = np.vstack([centres, [beam[:2] for beam in in_flight]])
        rungs = np.append(rungs, [beam.rung for beam in in_flight])
    costs = np.log1p(aperture.distances(draws.directions, draws.directions[:, None]) ** 2, dtype=np.float32)
    if absent := round(_DRAWS * min(_MOST_ABSENT, (1 - math.tanh(posterior.evidence / 2)) / 2)):
        empty = random.permutation(_DRAWS) < absent
        draws.signals[empty], draws.floors[empty] = 0, posterior.null_floor
        costs = np.where(empty | empty[:, None], np.float32(_APART) * (empty != empty[:, None]), costs)
    mean, variance = posterior.predict(draws, beams.weights(centres, rungs), rungs, averages)
    scores = mean / np.sqrt(4 * variance.mean(1, keepdims=True))
    apart = scores[:, :, None] - scores[:, None, :]
    alike = np.exp(np.maximum(-apart * apart, -_DISTINCT))
    so_far, alike, chosen = alike[_CANDIDATES:].prod(0), alike[:_CANDIDATES], []
    for _ in range(count):
        joint = alike * so_far
        best = np.argmin((np.einsum("cjk,jk->cj", joint, costs) / np.einsum("cjk->cj", joint)).sum(1))
        so_far, (u, v) = joint[best], centres[best].tolist()
        chosen.append(Beam(u, v, int(rungs[best]), samples))
    return chosen
