"""The classifier's parts against LightGBM, scikit-learn and brute force."""

import lightgbm
import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score, matthews_corrcoef

from signedspark.model.classifier.booster import boost
from signedspark.model.classifier.classifier import Classifier
from signedspark.model.classifier.network import (
    network_log_odds,
    sigmoid,
    train_logistic,
    train_network,
)
from signedspark.model.classifier.thresholds import best_threshold
from signedspark.model.classifier.trees import DEPTH, Boosting, flatten, train_trees, trees_log_odds


@pytest.fixture(scope="module")
def crossed():
    """Rows whose probability no linear model can find, with that and a draw from it."""
    random = np.random.default_rng(0)
    features = random.normal(3, 2, (6000, 5)).astype(np.float32)
    features[:, 4] = 0
    truth = sigmoid((features[:, 0] - 3) * (features[:, 1] - 3))
    return features, truth, random.random(6000) < truth


def test_flat_trees_agree_with_lightgbm_even_on_the_cuts(crossed):
    features, _, positive = crossed
    settings = {"objective": "binary", "max_depth": DEPTH, "num_leaves": 9, "verbose": -1}
    booster = lightgbm.train(
        settings | {"num_threads": 1}, lightgbm.Dataset(features, positive), 20
    )
    trees = flatten(booster.dump_model())
    on_cuts = np.repeat(trees.cut.reshape(-1, 1), 5, axis=1)
    rows = np.vstack([features, on_cuts, np.nextafter(on_cuts, np.float32(9))])
    rows = rows[(np.abs(rows[:, 0]) > 1e-30) | (rows[:, 0] == 0)]
    expected = booster.predict(rows, raw_score=True, num_threads=1)
    assert trees_log_odds(trees, rows) == pytest.approx(expected, abs=1e-5)


def test_the_network_learns_a_product_and_ignores_a_constant(crossed):
    features, truth, positive = crossed
    network = train_network(features, positive, np.random.default_rng(0))
    assert np.abs(sigmoid(network_log_odds(network, features)) - truth).mean() < 0.07
    assert not network.weights[4].any()


def test_the_small_regression_is_a_ridge_regression():
    random = np.random.default_rng(0)
    features = random.normal(0, 1, (80, 3))
    positive = random.random(80) < sigmoid(features[:, 0] + 1)
    network = train_logistic(features, positive, prior=np.zeros(4))
    oracle = LogisticRegression(fit_intercept=False, tol=1e-8)
    oracle.fit(np.column_stack([features, np.ones(80)]), positive)
    assert np.append(network.weights, network.bias) == pytest.approx(oracle.coef_[0], abs=1e-3)


@pytest.mark.parametrize("goal", ["macro-f1", "mcc"])
@pytest.mark.parametrize("seed", range(4))
def test_no_other_threshold_does_better(goal, seed):
    random = np.random.default_rng(seed)
    p_positive = random.beta(4, 1.5, 120).round(1)
    positive = random.random(120) < p_positive

    def merit(cut):
        if goal == "mcc":
            return matthews_corrcoef(positive, p_positive >= cut)
        return f1_score(positive, p_positive >= cut, average="macro")

    best = max(merit(cut) for cut in np.unique(p_positive)[1:])
    assert merit(best_threshold(p_positive, positive, goal)) == pytest.approx(best)


def test_the_threshold_is_a_half_when_no_cut_separates_anything():
    assert best_threshold(np.full(4, 0.9), np.array([1, 0, 1, 1]), "mcc") == 0.5
    assert best_threshold(np.array([0.7, 0.9]), np.array([1, 1]), "macro-f1") == 0.5


@pytest.mark.parametrize("weighted", [False, True])
def test_the_c_interface_grows_the_trees_of_the_python_package(crossed, weighted):
    features, positive = crossed[0], crossed[2]
    weight = np.linspace(0.5, 2, len(positive)) if weighted else None
    settings = {"objective": "binary", "verbose": -1, "num_threads": 1, "seed": 5, "max_depth": 4}
    settings |= {"bagging_freq": 1, "max_bin": 63} | Boosting(30)._asdict()
    rows = lightgbm.Dataset(features, positive, weight=weight, params=settings)
    expected = flatten(lightgbm.train(settings, rows).dump_model())
    grown = flatten(boost(features, positive, weight, settings))
    assert len(grown.leaf) > 1
    assert all(map(np.array_equal, grown, expected))


def test_a_failure_of_lightgbm_is_raised_in_its_words(crossed):
    with pytest.raises(RuntimeError, match="Unknown objective"):
        boost(
            crossed[0],
            crossed[2],
            None,
            {"objective": "unheard", "num_iterations": 1, "verbose": -1},
        )


def test_a_classifier_without_some_features_is_the_same_as_with_them_held_still():
    random = np.random.default_rng(0)
    features = random.normal(size=(3000, 6)).astype(np.float32)
    positive = features @ random.normal(size=6) > random.normal(size=3000)
    halves = (
        train_network(features, positive, random, 200),
        train_trees(features, positive, Boosting(), 0),
    )
    classifier, kept, values = Classifier("full", *halves), np.arange(6) % 3 > 0, features[0]
    held = np.where(kept, features, values)
    narrowed = classifier.restricted(kept, values).log_odds(features[:, kept])
    assert narrowed == pytest.approx(classifier.log_odds(held), abs=1e-4)
