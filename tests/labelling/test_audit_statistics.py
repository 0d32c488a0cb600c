"""The audit's interval against exact counting, and its calibration against a known distortion."""

from math import comb

import numpy as np
import pytest

from signedspark.labelling.audit_statistics import calibrate, mistake_bounds
from signedspark.labelling.schedule import Schedule


@pytest.mark.parametrize(("edges", "drawn"), [(60, 12), (25, 25), (300, 1)])
@pytest.mark.parametrize("hides", ["nothing", "mistakes", "right answers"])
def test_the_bounds_hold_whatever_the_truth_and_whatever_goes_unanswered(edges, drawn, hides):
    def seen(wrong):
        unanswered = {"nothing": 0, "mistakes": wrong, "right answers": (drawn - wrong) // 2}[hides]
        return (0 if hides == "mistakes" else wrong), unanswered

    bounds = [mistake_bounds(edges, drawn, *seen(wrong)) for wrong in range(drawn + 1)]
    for total in range(edges + 1):
        covered = sum(
            comb(total, wrong) * comb(edges - total, drawn - wrong)
            for wrong, (low, high) in enumerate(bounds)
            if low <= total <= high
        )
        assert covered / comb(edges, drawn) >= 0.95


def test_among_very_many_edges_the_bounds_are_clopper_and_pearsons():
    low, high = mistake_bounds(10**10, 100, 10)
    assert (low / 10**10, high / 10**10) == pytest.approx((0.0490, 0.1762), abs=1e-4)
    assert mistake_bounds(50, 50, 7) == (7, 7)


def test_stopping_at_the_first_good_audit_keeps_the_interval_honest():
    # The worst case: the error is just over the target, and every look is another chance to err.
    schedule, edges, mistakes = Schedule.of(10**5, 6, 400, 0.1), 10**6, 100_001
    found = np.random.default_rng(0).hypergeometric(mistakes, edges - mistakes, 400, (4000, 7))

    def fooled(risk):
        high = {k: mistake_bounds(edges, 400, k, risk=risk)[1] for k in range(15, 35)}
        return np.mean(found.min(axis=1) <= max(k for k in high if high[k] <= 0.1 * edges))

    assert fooled(schedule.risk) <= 0.025 < 0.1 < fooled(0.05)


@pytest.mark.parametrize("threshold", [0.5, 0.7])
@pytest.mark.parametrize("stretch", [0.4, 2.0])
def test_calibration_undoes_a_distortion_and_keeps_signs_and_order(stretch, threshold):
    random, centre = np.random.default_rng(0), np.log(threshold / (1 - threshold))
    log_odds = np.sort(random.normal(1.5, 2, 5000))
    true, given = (1 / (1 + np.exp(-centre - it * log_odds)) for it in (1, stretch))
    mended = calibrate(given, np.where(random.random(5000) < true, 1, -1), threshold)(given)
    assert np.abs(mended - true).mean() < 0.015 < 0.05 < np.abs(given - true).mean()
    assert (np.diff(mended) >= 0).all()
    assert ((mended >= threshold) == (given >= threshold)).all()
