"""``evaluate --train-share``: the split, the figures, and that test labels stay hidden."""

import numpy as np
import pyarrow as pa
import pytest
from sklearn.metrics import f1_score, matthews_corrcoef, roc_auc_score

import signedspark
from signedspark import InputError
from signedspark.graph.planted import planted
from tests.model.networks import trust
from tests.tables import by_pair, edge_table, summary

EDGES = edge_table(*trust(200, 2500)[:2])


def test_the_figures_are_those_of_the_predictions():
    result = signedspark.evaluate(EDGES, train_share=0.8)
    metrics, table = result.report["metrics"], result.predictions.to_pydict()
    truth, sign = np.array(table["true_sign"]), np.array(table["sign"])
    assert len(truth) == metrics["edges"] == len(EDGES) - round(0.8 * len(EDGES))
    assert metrics["mistakes"] == np.count_nonzero(truth != sign) < metrics["majority_mistakes"]
    assert metrics["majority_mistakes"] == np.count_nonzero(truth < 0)
    assert metrics["auc"] == pytest.approx(roc_auc_score(truth, table["p_positive"]))
    assert metrics["mcc"] == pytest.approx(matthews_corrcoef(truth, sign))
    assert metrics["macro_f1"] == pytest.approx(f1_score(truth, sign, average="macro"))


def test_repeats_give_a_mean_and_a_spread(tmp_path):
    result = signedspark.evaluate(EDGES, train_share=0.1, repeats=3, out=tmp_path / "out")
    metrics, runs = result.report["metrics"], result.report["split"]["runs"]
    for key in ("auc", "macro_f1", "mcc", "error", "calibration_error"):
        values = [run[key] for run in runs]
        assert len(set(values)) == 3
        assert metrics[key] == pytest.approx(np.mean(values))
        assert metrics["spread"][key] == pytest.approx(np.std(values, ddof=1))
    assert "over 3 splits" in summary(result)


@pytest.mark.parametrize(
    "settings",
    [
        {"threshold": "mcc"},
        {"undirected": True},
        {"learner": "clustering"},
        {"learner": "spectral"},
    ],
)
def test_flipping_every_test_label_changes_no_prediction(settings):
    before = by_pair(signedspark.evaluate(EDGES, train_share=0.7, **settings).predictions)
    tested = set(before) | ({pair[::-1] for pair in before} if "undirected" in settings else set())
    signs = [
        -row["sign"] if pair in tested else row["sign"] for pair, row in by_pair(EDGES).items()
    ]
    flipped = EDGES.set_column(2, "sign", pa.array(signs))
    after = by_pair(signedspark.evaluate(flipped, train_share=0.7, **settings).predictions)
    assert after == {pair: row | {"true_sign": -row["true_sign"]} for pair, row in before.items()}


def test_a_split_is_a_fit_and_a_score():
    tested = by_pair(signedspark.evaluate(EDGES, train_share=0.5).predictions)
    train = EDGES.filter([pair not in tested for pair in by_pair(EDGES)])
    scored = by_pair(signedspark.score(signedspark.fit(train), EDGES).predictions)
    assert all(scored[pair]["p_positive"] == row["p_positive"] for pair, row in tested.items())


@pytest.mark.parametrize("learner", ["clustering", "lp", "spectral"])
def test_a_batch_learner_stays_within_its_risk_bound(learner):
    table = edge_table(*planted(50, 900, noise=0.02), name="n{}".format)
    report = signedspark.evaluate(table, train_share=0.5, learner=learner).report
    assert report["metrics"]["error"] < 0.1
    assert report["metrics"]["mistakes"] <= report["risk_bound"]["mistakes"] < 450 / 2


def test_a_graph_listed_both_ways_draws_a_warning():
    one_way = edge_table(*planted(30, 100))
    twice = pa.concat_tables(
        [one_way, one_way.select([1, 0, 2]).rename_columns(EDGES.column_names)]
    )

    def warned(table, **settings):
        report = signedspark.evaluate(table, train_share=0.5, **settings).report
        return any("--undirected" in warning for warning in report["warnings"])

    assert warned(twice)
    assert not warned(twice, undirected=True)
    assert not warned(one_way)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"train_share": 80}, "between 0 and 1"),
        ({"train_share": 0.00001}, "no edge to train"),
        ({"train_share": 0.99999}, "no edge to test"),
        ({"train_share": 0.5, "repeats": 0}, "repeats="),
    ],
)
def test_a_split_that_cannot_be_made_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        signedspark.evaluate(EDGES, **settings)


def test_bitcoin_otc_is_predicted_and_calibrated(data):
    metrics = signedspark.evaluate(data("soc-sign-bitcoinotc.csv.gz"), train_share=0.8).report[
        "metrics"
    ]
    assert metrics["auc"] > 0.962
    assert metrics["macro_f1"] > 0.865
    assert metrics["calibration_error"] < 0.02


@pytest.mark.matrix
def test_spark_fits_on_the_executors_past_the_limit(spark):
    # Four factions with text ids, and a hub that has an edge to every node.
    graph, sign = planted(500, 16_000, clusters=4)
    hub = pa.table({"src": ["hub"] * 500, "dst": [f"n{n}" for n in range(500)], "sign": [1] * 500})
    table = edge_table(graph, sign.tolist(), name="n{}".format)
    table = pa.concat_tables([table, hub])
    local = signedspark.evaluate(table, train_share=0.5).report
    result = signedspark.evaluate(table, train_share=0.5, spark=spark, max_driver_labels=1000)
    model, metrics = result.report["model"], result.report["metrics"]
    assert model["fitted_on"] == "executors"
    assert model["examples"] == model["labels"] == len(table) - metrics["edges"]
    assert metrics["error"] == pytest.approx(local["metrics"]["error"], abs=0.01)
    assert result.predictions.count() == metrics["edges"]


@pytest.mark.parametrize("labels_on_driver", [10**6, pytest.param(0, marks=pytest.mark.matrix)])
def test_a_near_mirror_is_measured_without_its_twins(engine, labels_on_driver):
    if engine["engine"] == "local" and not labels_on_driver:
        pytest.skip("only Spark has executors")
    graph, _ = planted(200, 1500)
    sign = np.random.default_rng(0).choice([-1, 1], 1500)
    ends = {"src": np.r_[graph.src, graph.dst], "dst": np.r_[graph.dst, graph.src]}
    table = pa.table(ends | {"sign": np.r_[sign, sign]})[:-1]
    result = signedspark.evaluate(
        table, train_share=0.6, max_driver_labels=labels_on_driver, **engine
    )
    tested, metrics = by_pair(result.predictions), result.report["metrics"]
    trained = by_pair(table).keys() - tested.keys()
    rest = [row for pair, row in tested.items() if pair[::-1] not in trained]
    assert metrics["reverse_share"] == pytest.approx(1 - len(rest) / len(tested))
    assert metrics["without_reverse"]["mistakes"] == sum(r["sign"] != r["true_sign"] for r in rest)
    assert metrics["without_reverse"]["auc"] < 0.62 < 0.8 < metrics["auc"]
    assert "Nearly every edge is listed in both directions" in " ".join(result.report["warnings"])
    assert "with no reverse edge in training" in repr(result)
