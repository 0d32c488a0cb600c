import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from sklearn.metrics import f1_score, matthews_corrcoef, roc_auc_score

import signedspark
from signedspark import InputError
from signedspark.graph.planted import planted
from tests.graphs import edge_list, random_signs
from tests.tables import by_pair, edge_table, rows

GRAPH, SIGN = planted(150, 2000, clusters=3)
TABLE = edge_table(GRAPH, SIGN)


def test_the_report_agrees_with_the_table_of_predictions(engine, tmp_path):
    result = signedspark.evaluate(TABLE, out=tmp_path / "out", format="csv", **engine)
    found, metrics = rows(result.predictions), result.report["metrics"]
    truth, sign, circuit, chunk, p_positive = (
        np.array([row[name] for row in found])
        for name in ("true_sign", "sign", "circuit_sign", "chunk", "p_positive")
    )
    majority = 1 if SIGN.sum() - truth.sum() >= 0 else -1
    for key, answer in {
        "mistakes": sign,
        "circuit_mistakes": circuit,
        "majority_mistakes": majority,
    }.items():
        assert metrics[key] == (answer != truth).sum()
        by_chunk = [line[key] for line in result.report["chunks"]]
        assert by_chunk == np.bincount(chunk, answer != truth).tolist()
    assert metrics["mcc"] == pytest.approx(matthews_corrcoef(truth, sign))
    assert metrics["macro_f1"] == pytest.approx(f1_score(truth, sign, average="macro"))
    assert metrics["auc"] == pytest.approx(roc_auc_score(truth, p_positive), abs=1e-3)
    assert len(pyarrow.csv.read_csv(tmp_path / "out" / "predictions.csv")) == len(found)


@pytest.mark.parametrize(
    "options", [{"decoder": "circuit"}, {}, {"threshold": "mcc"}, {"algorithm": "tree"}]
)
def test_scrambling_every_test_sign_changes_no_prediction(options):
    first = signedspark.evaluate(TABLE, **options)
    tested = by_pair(first.predictions)
    is_test = [edge in tested for edge in edge_list(GRAPH)]
    second = signedspark.evaluate(
        edge_table(GRAPH, np.where(is_test, random_signs(GRAPH, 5), SIGN)), **options
    )
    assert second.predictions.drop_columns("true_sign") == first.predictions.drop_columns(
        "true_sign"
    )
    assert second.predictions["true_sign"] != first.predictions["true_sign"]


def test_the_majority_is_that_of_the_queries_not_of_the_test_edges():
    asked = by_pair(signedspark.select(TABLE).queries)
    sign = [-1 if edge in asked else 1 for edge in edge_list(GRAPH)]
    metrics = signedspark.evaluate(edge_table(GRAPH, sign), decoder="circuit").report["metrics"]
    assert metrics["majority_mistakes"] == 2000 - len(asked)


@pytest.mark.parametrize("algorithm", ["cccc", "scccc", "tree"])
@pytest.mark.parametrize("randomized", [False, True])
def test_a_balanced_graph_gives_no_mistakes(algorithm, randomized):
    table = edge_table(*planted(300, 5000, noise=0))
    result = signedspark.evaluate(
        table, algorithm=algorithm, randomized=randomized, decoder="circuit"
    )
    assert result.report["metrics"]["mistakes"] == 0 < result.report["metrics"]["edges"]


def test_a_sweep_equals_separate_runs():
    swept = signedspark.evaluate(TABLE, rho=[8, 2], decoder="circuit").report
    for line in swept["sweep"]:
        alone = signedspark.evaluate(TABLE, rho=line["rho"], decoder="circuit").report
        assert (line["queries"], line["mistakes"]) == (
            alone["plan"]["queries"],
            alone["metrics"]["mistakes"],
        )
    assert [line["rho"] for line in swept["sweep"]] == [2, swept["plan"]["rho"]]


@pytest.mark.parametrize("decoder", ["circuit", "pooled"])
def test_a_tree_leaves_nothing_to_predict(engine, decoder, tmp_path):
    path = pa.table({"src": [1, 2], "dst": [2, 3], "sign": [1, -1]})
    result = signedspark.evaluate(path, decoder=decoder, out=tmp_path / "out", **engine)
    assert (rows(result.predictions), result.report["metrics"]["error"]) == ([], None)
    assert "nothing to predict" in repr(result)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"repeats": 3}, "repeats= applies only with train_share="),
        ({"train_share": 0.8, "rho": 4}, "rho= does not apply"),
        ({"decoder": "circuit", "threshold": "mcc"}, "needs probabilities"),
        ({"rho": []}, "at least one"),
    ],
)
def test_an_option_that_would_be_ignored_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        signedspark.evaluate(TABLE, **options)
