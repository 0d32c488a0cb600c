import numpy as np
import pytest
from sklearn.calibration import calibration_curve
from sklearn.metrics import average_precision_score, f1_score, matthews_corrcoef, roc_auc_score

from signedspark.model.metrics import measure


def test_metrics_equal_scikit_learns_with_ties_and_with_counts():
    for seed in range(20):
        draw = np.random.default_rng(seed)
        p_positive = (draw.integers(0, 40, 300) + 0.5) / 40
        truth = np.where(draw.random(300) < p_positive**2, 1, -1)
        sign, count = np.where(p_positive > 0.5, 1, -1), draw.integers(1, 5, 300)
        metrics = measure(truth, sign, p_positive, count)

        truth, sign, p_positive = (np.repeat(values, count) for values in (truth, sign, p_positive))
        observed, predicted = calibration_curve(truth, p_positive, n_bins=10)
        share = np.histogram(p_positive, np.linspace(0, 1, 11))[0] / len(truth)
        expected = average_precision_score(truth < 0, -p_positive)
        assert metrics["average_precision"] == pytest.approx(expected)
        assert metrics["mistakes"] == (truth != sign).sum()
        assert metrics["mcc"] == pytest.approx(matthews_corrcoef(truth, sign))
        assert metrics["macro_f1"] == pytest.approx(f1_score(truth, sign, average="macro"))
        assert metrics["auc"] == pytest.approx(roc_auc_score(truth, p_positive))
        assert metrics["calibration_error"] == pytest.approx(share @ abs(observed - predicted))


def test_the_top_k_are_the_lowest_scores_and_a_tie_is_shared():
    p_positive = np.append(np.arange(95) / 1000, np.full(55, 0.9))
    truth = np.where(np.arange(150) % 5 < 2, -1, 1)
    found = measure(truth, truth, p_positive)["top_k"]
    assert found == [
        pytest.approx({"k": k, "precision": hits / k, "recall": hits / 60})
        for k, hits in ((10, 4), (100, 38 + 5 * 22 / 55))
    ]


def test_what_is_undefined_is_none():
    one_sign = measure(np.ones(3), np.ones(3), np.full(3, 0.9))
    assert (one_sign["auc"], one_sign["mcc"], one_sign["macro_f1"]) == (None, 0, 1)
    assert measure(np.ones(0), np.ones(0), np.ones(0))["error"] is None
