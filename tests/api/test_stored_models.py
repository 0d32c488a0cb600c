"""Stored plans, models and journals of generated ratings must mean the same in every later release.

Never regenerate the files: a failure here means that users' stored folders would change meaning.
"""

import json
import shutil
from pathlib import Path

import pyarrow as pa
import pytest
from pyarrow import csv, parquet

import signedspark
from signedspark.model.predictor import SCORES
from signedspark.version import FORMAT_VERSION
from tests.logs import moody_log
from tests.tables import by_pair, rows

STORED = Path(__file__).parent.parent / "stored"
MODELS = sorted(path.parent.name for path in STORED.glob("*/model.json"))


@pytest.mark.parametrize("name", MODELS)
def test_a_stored_model_keeps_its_scores(name):
    pinned = csv.read_csv(STORED / f"{name}-scores.csv")
    pairs = pinned.select([it for it in pinned.column_names if it not in SCORES.names])
    scored = signedspark.score(STORED / name, pairs).predictions
    # A history is read through float32 logarithms, whose last bit differs between processors.
    error = 1e-6 if name.startswith("events") else 1e-9
    assert rows(scored) == [pytest.approx(row, abs=error) for row in rows(pinned)]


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
    assert {("plan" in it, it["format_version"]) for it in reports} == {
        (is_plan, version + 1) for is_plan in (True, False) for version in range(FORMAT_VERSION)
    }


def test_a_stored_plan_of_format_3_decodes_its_balanced_graph():
    edges = signedspark.generate(nodes=20, edges=120, noise=0).edges
    queries, truth = by_pair(parquet.read_table(STORED / "plan-v3/queries")), by_pair(edges)
    sign = {frozenset(pair): row["sign"] for pair, row in truth.items()}
    answers = pa.Table.from_pylist(
        [{"src": a, "dst": b, "sign": sign[frozenset((a, b))]} for a, b in queries]
    )
    found = by_pair(signedspark.predict(STORED / "plan-v3", answers, decoder="circuit").predictions)
    assert len(found) == len(edges) - len(queries) > 0
    assert all(row["sign"] == sign[frozenset(pair)] for pair, row in found.items())


def test_a_stored_model_of_events_takes_new_ones_and_knows_its_own():
    log = moody_log(1100, 20, 100)
    with pytest.raises(signedspark.InputError, match="already holds"):
        signedspark.update(STORED / "events-model-3", log[900:1000])
    assert signedspark.update(STORED / "events-model-3", log[1000:]).report["model"][
        "events"
    ] == len(log)


def test_the_stored_models_hold_every_feature_of_format_2():
    stored = [json.loads((STORED / name / "model.json").read_text()) for name in MODELS]
    features = {it["facet"] for model in stored for it in model.get("facets", ())}
    assert features >= {"attribute", "factors", "traits", "triangles"}
    reports = [json.loads((STORED / name / "report.json").read_text()) for name in MODELS]
    assert {it["model"]["fitted_on"] for it in reports} == {"driver", "executors"}


def test_a_stored_journal_resumes_without_asking_again(tmp_path):
    """Its run ended in the second of three rounds, after 50 of 100 answers."""
    pytest.importorskip("pandas")
    shutil.copytree(STORED / "journal-2", tmp_path / "out")
    paid = pa.concat_tables(map(parquet.read_table, STORED.glob("journal-2/*/answers/*")))
    pairs = [(src, dst) for src in range(24) for dst in range(src)]
    graph, asked = pa.table(list(zip(*pairs, strict=True)), ["src", "dst"]), []

    def oracle(questions):
        asked.extend(zip(questions.src, questions.dst, strict=True))
        return (questions.src + questions.dst) % 2 == 0

    result = signedspark.label(graph, oracle, budget=100, rounds=3, out=tmp_path / "out")
    assert result.report["plan"]["resumed"] == len(paid) == len(asked) == 50
    assert not set(asked) & set(by_pair(paid))
    labels = by_pair(result.labels)
    assert all(labels[pair]["sign"] == row["sign"] for pair, row in by_pair(paid).items())
