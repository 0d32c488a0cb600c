"""What a uniform sample of the predictions, checked against its answers, says about them all."""

from __future__ import annotations

import bisect
import math
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.model.classifier.network import sigmoid

CONFIDENCE = 0.95
_PRIOR_SD = 0.25
"""How far the logarithm of each of a calibration's numbers is expected to lie from 0."""
_FIXED_LOG_ODDS = 2.0  # log-odds that the power leaves alone


def mistake_bounds(
    edges: int, drawn: int, wrong: int, unanswered: int = 0, risk: float = 1 - CONFIDENCE
) -> tuple[int, int]:
    """The fewest and the most mistakes among ``edges`` that a sample of them does not rule out.

    The bounds are exact, from the hypergeometric law, and fail with a chance of at most ``risk``.
    Hard questions may be just those that get no answer, so the lower bound takes every unanswered
    one as right, and the upper as wrong.

    >>> mistake_bounds(10_000, 400, 20), mistake_bounds(10_000, 400, 20, unanswered=4)
    ((312, 756), (312, 874))
    """
    from scipy.stats import hypergeom

    def fewest(found: int) -> int:
        possible = range(found, edges - drawn + found + 1)
        return found + bisect.bisect(
            possible, risk / 2, key=lambda total: hypergeom.sf(found - 1, edges, total, drawn)
        )

    return fewest(wrong), edges - fewest(drawn - wrong - unanswered)


class Calibration(NamedTuple):
    """Stretches the log-odds on each side of the threshold, so no sign and no ranking changes."""

    threshold: float = 0.5
    above: float = 1.0
    below: float = 1.0
    power: float = 1.0

    def __call__(self, p_positive: Array) -> Array:
        return sigmoid(self.log_odds(p_positive))

    def log_odds(self, p_positive: Array) -> Array:
        centre = math.log(self.threshold / (1 - self.threshold))
        p_positive = np.clip(p_positive, 1e-13, 1 - 1e-13)
        distance = np.abs(np.log(p_positive / (1 - p_positive)) - centre)
        factor = np.where(p_positive >= self.threshold, self.above, -self.below)
        return centre + factor * _FIXED_LOG_ODDS * (distance / _FIXED_LOG_ODDS) ** self.power


def calibrate(p_positive: Array, sign: Array, threshold: float) -> Calibration:
    """The likeliest stretch, given these true signs. A few of them move it little."""
    from scipy.optimize import minimize

    order = np.lexsort((sign, p_positive))  # so that sums round alike in any order of the rows
    p_positive, sign = p_positive[order], sign[order]

    def stretch(logarithms: Array) -> Calibration:
        return Calibration(threshold, *np.exp(logarithms).tolist())

    def surprise(logarithms: Array) -> float:
        loss = np.logaddexp(0, -sign * stretch(logarithms).log_odds(p_positive)).sum()
        return float(loss + logarithms @ logarithms / (2 * _PRIOR_SD**2))

    return stretch(minimize(surprise, np.zeros(3), bounds=[(-3, 3)] * 3).x)
