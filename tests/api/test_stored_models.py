"""Models of format 1, fitted to generated ratings, must give these scores in every later release.

Never regenerate the files: a failure here means that users' stored models would change meaning.
"""

from pathlib import Path

import numpy as np
import pytest
from pyarrow import csv

import signedspark
from signedspark.scoring import combiner, features, signals
from tests.tables import rows

STORED = Path(__file__).parent.parent / "stored"


@pytest.mark.parametrize("name", ["pooled-model-1", "partition-model-1"])
def test_a_stored_model_keeps_its_scores(name):
    pinned = csv.read_csv(STORED / f"{name}-scores.csv")
    scored = signedspark.score(STORED / name, pinned.select(["src", "dst"])).predictions
    assert rows(scored) == [pytest.approx(row, abs=1e-9) for row in rows(pinned)]


def test_a_new_signal_and_a_new_feature_change_no_stored_score(monkeypatch):
    """A later release is played by one whose rows and features each start with a new column."""
    describe = combiner.pair_features

    def with_new_feature(ends, axis_signs, table):
        assert not table[:, 0].any()
        old = describe(ends, axis_signs, table[:, 1:].copy())
        return np.column_stack([np.full(len(old), 7, np.float32), old])

    monkeypatch.setattr(combiner, "pair_features", with_new_feature)
    monkeypatch.setattr(features, "NAMES", ("new", *features.NAMES))
    monkeypatch.setattr(signals, "COLUMNS", ("new", *signals.COLUMNS))
    test_a_stored_model_keeps_its_scores("pooled-model-1")
