"""A new feature is one file and one line, and leaves stored models alone."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
import pytest
from pyarrow import csv

import signedspark
from signedspark.api.inputs.stored import load_model
from signedspark.api.options.commands import SCORE
from signedspark.api.run import Run
from signedspark.model.features import registry
from signedspark.model.features.sides import Sides
from signedspark.model.fitting import training
from signedspark.model.predictor import SCORES
from signedspark.model.propagation.labels import GraphStats
from tests.model import toy_feature
from tests.model.networks import frame_of, trust
from tests.tables import by_pair, rows

STORED = Path(__file__).parent.parent / "stored"
EDGES = frame_of(trust(60, 800, replies=0)).without("direction").collect()
GRUDGES = np.bincount(EDGES["dst"], EDGES["sign"].to_numpy() < 0)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setattr(registry, "FEATURES", [*registry.FEATURES, toy_feature.Grudges])


@pytest.fixture
def options(engine):
    if engine["engine"] == "spark":  # its executors cannot import the tests
        from pyspark import cloudpickle

        cloudpickle.register_pickle_by_value(toy_feature)
    return engine


def test_it_is_fitted_stored_and_scored_on_either_engine(options, tmp_path):
    fitted = signedspark.fit(EDGES, out=tmp_path / "model", **options)
    stored = json.loads(fitted.files["model.json"])
    assert {"facet": "grudges", "settings": {}} in stored["facets"]
    assert np.any(stored["network"]["weights"][stored["features"].index("receiver_grudges")])
    assert all((it["grudges"] or 0) == GRUDGES[it["id"]] for it in rows(fitted.nodes))

    pairs = EDGES.select(["src", "dst"])
    found, expected = (
        by_pair(signedspark.score(tmp_path / "model", pairs, **it).predictions)
        for it in (options, {"engine": "local"})
    )
    assert found == expected
    with Run(SCORE, {"options": options}) as run:
        model, _ = load_model(run, tmp_path / "model")
        asked = run.read(run.source(pairs, "ignored", keep_columns=True))
        features = model.features(run.engine, asked).collect()
    assert np.array_equal(features["receiver_grudges"], GRUDGES[features["dst"]])


@pytest.mark.parametrize("where", ["driver", pytest.param("executors", marks=pytest.mark.spark)])
def test_no_example_sees_its_own_fold(where, request, monkeypatch):
    options, make, seen = {}, training.make_examples, []
    if where == "executors":
        pytest.importorskip("pyspark.cloudpickle").register_pickle_by_value(toy_feature)
        options = {"spark": request.getfixturevalue("spark"), "max_driver_labels": 0}
        monkeypatch.setattr(GraphStats, "rounds", 2)
    monkeypatch.setattr(training, "make_examples", lambda *it: seen.extend(it[1]) or make(*it))
    assert signedspark.fit(EDGES, **options).report["model"]["fitted_on"] == where
    for fold in seen:
        hidden = np.bincount(fold.ends()["dst"], fold.sign < 0, len(GRUDGES))
        assert hidden.any()
        counted = fold.nodes["grudges"].fill_null(0)
        assert np.array_equal(counted, (GRUDGES - hidden)[fold.nodes["id"]])
    assert len(seen) > 1


@pytest.mark.parametrize("name", ["pooled-model-1", "pooled-model-2"])
def test_stored_models_ignore_it_and_a_new_entry_of_the_main_vector(name, monkeypatch):
    monkeypatch.setattr(Sides, "signals", (*Sides.signals, "something_new"))
    pinned = csv.read_csv(STORED / f"{name}-scores.csv")
    scored = signedspark.score(STORED / name, pinned.drop_columns(SCORES.names)).predictions
    assert rows(scored) == [pytest.approx(row, abs=1e-9) for row in rows(pinned)]
