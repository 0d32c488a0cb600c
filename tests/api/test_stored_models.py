"""Stored plans and models of generated ratings must mean the same in every later release.

Never regenerate the files: a failure here means that users' stored folders would change meaning.
"""

import json
from pathlib import Path

import pytest
from pyarrow import csv

import signedspark
from signedspark.models.model import SCORE_COLUMNS
from signedspark.version import FORMAT_VERSION
from tests.tables import rows

STORED = Path(__file__).parent.parent / "stored"


@pytest.mark.parametrize(
    "name", ["pooled-model-1", "partition-model-1", "pooled-model-2", "two-mode-model-2"]
)
def test_a_stored_model_keeps_its_scores(name):
    pinned = csv.read_csv(STORED / f"{name}-scores.csv")
    pairs = pinned.select([it for it in pinned.column_names if it not in SCORE_COLUMNS])
    scored = signedspark.score(STORED / name, pairs).predictions
    assert rows(scored) == [pytest.approx(row, abs=1e-9) for row in rows(pinned)]


def test_a_stored_plan_of_format_2_keeps_its_modes_and_its_context():
    """An edge is positive if its user and its item are both even or both odd."""
    folder = STORED / "plan-v2"
    result = signedspark.predict(folder, folder / "queries.csv")
    found, model = result.predictions.to_pylist(), result.report["model"]
    assert len(found) == result.report["plan"]["test_edges"] > 100
    assert all(row["circuit_sign"] == (-1) ** (row["src"] + row["dst"]) for row in found)
    assert (model["time"], model["features"], model["attributes"]) == ("day", ["kind"], ["age"])
    assert result.report["bipartite"]


def test_every_format_has_a_stored_plan_and_a_stored_model():
    reports = [json.loads(path.read_text()) for path in STORED.glob("*/report.json")]
    assert {(it["command"], it["format_version"]) for it in reports} == {
        (command, version + 1) for command in ("select", "fit") for version in range(FORMAT_VERSION)
    }
