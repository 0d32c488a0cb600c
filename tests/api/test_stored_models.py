"""Models of format 1, fitted to generated ratings, must give these scores in every later release.

Never regenerate the files: a failure here means that users' stored models would change meaning.
"""

from pathlib import Path

import pytest
from pyarrow import csv

import signedspark
from tests.tables import rows

STORED = Path(__file__).parent.parent / "stored"


@pytest.mark.parametrize("name", ["pooled-model-1", "partition-model-1"])
def test_a_stored_model_keeps_its_scores(name):
    pinned = csv.read_csv(STORED / f"{name}-scores.csv")
    scored = signedspark.score(STORED / name, pinned.select(["src", "dst"])).predictions
    assert rows(scored) == [pytest.approx(row, abs=1e-9) for row in rows(pinned)]
