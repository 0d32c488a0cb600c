import itertools
import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import signedspark
from signedspark.cli import main
from signedspark.errors import InputError
from signedspark.graph.planted import planted
from signedspark.model.metrics import measure
from signedspark.report.terminal import as_text
from tests.algorithms.online import oracles
from tests.tables import edge_table, rows


def messy_rows(seed):
    """Loops, repeats in both directions, unknown signs, cancelling weights and equal times."""
    random = np.random.default_rng(seed)
    src, dst = random.integers(0, 25, (2, 300)).tolist()
    if seed % 2:
        src, dst = ([f"n{node}" for node in end] for end in (src, dst))
    sign, when = random.integers(-2, 3, 300), random.integers(0, 40, 300)
    return pa.table({"src": src, "dst": dst, "sign": sign, "when": when})


def literal_stream(listed):
    first, total = {}, {}
    for row in listed:
        if row["src"] != row["dst"] and row["sign"]:
            pair = frozenset((row["src"], row["dst"]))
            first.setdefault(pair, (row["src"], row["dst"]))
            total[pair] = total.get(pair, 0) + row["sign"]
    return [(*ends, np.sign(total[pair])) for pair, ends in first.items() if total[pair]]


def stream(result):
    return [(row["src"], row["dst"], row["true_sign"]) for row in rows(result.predictions)]


@pytest.mark.parametrize("seed", range(6))
def test_a_pair_comes_at_its_first_signed_row_or_with_times_at_each(seed):
    table = messy_rows(seed)
    assert stream(signedspark.online(table)) == literal_stream(rows(table))
    by_time = sorted(rows(table), key=lambda row: row["when"])
    signed = [it for it in by_time if it["sign"] and it["src"] != it["dst"]]
    events = [(it["src"], it["dst"], np.sign(it["sign"])) for it in signed]
    assert stream(signedspark.online(table, time="when")) == events
    summed = signedspark.online(table, time="when", duplicates="sum")
    assert stream(summed) == literal_stream(by_time[::-1])[::-1]


def test_shuffling_keeps_the_edges_and_follows_the_seed():
    table = messy_rows(0)
    first, again, other = (
        stream(signedspark.online(table, order="shuffled", seed=seed)) for seed in (1, 1, 2)
    )
    assert first == again != other
    assert sorted(first) == sorted(literal_stream(rows(table)))


def test_the_curve_counts_the_mistakes_and_the_report_holds_a_bounded_part_of_it():
    result = signedspark.online(edge_table(*planted(200, 3001)), order="shuffled")
    predictions, curve = rows(result.predictions), rows(result.curve)
    wrong = [row["sign"] != row["true_sign"] for row in predictions]
    truth = [row["true_sign"] for row in predictions]
    leads = itertools.accumulate(truth[:-1], initial=0)
    baseline = [(lead >= 0) != (sign > 0) for lead, sign in zip(leads, truth, strict=True)]
    assert [row["mistakes"] for row in curve] == np.cumsum(wrong).tolist()
    assert [row["majority_mistakes"] for row in curve] == np.cumsum(baseline).tolist()

    metrics, points = result.report["metrics"], result.report["online"]["curve"]
    assert (metrics["mistakes"], metrics["majority_mistakes"]) == (sum(wrong), sum(baseline))
    assert len(points) == 200
    assert points[-1]["step"] == 3001
    assert all(point == curve[point["step"] - 1] for point in points)


def test_the_metrics_are_those_of_the_predictions():
    result = signedspark.online(edge_table(*planted(200, 3000)), order="shuffled")
    columns = (result.predictions[name].to_numpy() for name in ("true_sign", "sign", "p_positive"))
    exact, metrics = measure(*columns), result.report["metrics"]
    assert metrics["confusion"] == exact["confusion"]
    for key in ("auc", "calibration_error"):
        assert metrics[key] == pytest.approx(exact[key], abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_the_exact_learners_follow_the_paper_and_report_their_bounds(seed):
    random = np.random.default_rng(seed)
    graph, sign = oracles.random_graph(random, 5, 9), random.choice([-1, 1], 9)
    labellings, delta = oracles.all_labellings(graph), oracles.brute_delta(graph, sign)
    expected = {
        "halving": oracles.literal_halving(labellings, delta, range(9), sign),
        "weighted-majority": oracles.literal_weighted_majority(labellings, range(9), sign),
    }
    for learner, predicted in expected.items():
        result = signedspark.online(edge_table(graph, sign), learner=learner)
        online = result.report["online"]
        assert result.predictions["sign"].to_pylist() == predicted
        assert online["delta"] == delta
        assert online["version_space"] == list(labellings.values()).count(delta)
        assert result.report["metrics"]["mistakes"] <= online["mistake_bound"]

    misled = signedspark.online(edge_table(graph, sign), learner="halving", delta=delta + 1)
    predicted = oracles.literal_halving(labellings, delta + 1, range(9), sign)
    assert misled.predictions["sign"].to_pylist() == predicted
    assert "none, for a wrong Delta" in as_text(misled.report)


def test_a_file_sorted_by_sign_gets_a_warning_unless_it_is_shuffled():
    table = edge_table(*planted(100, 1000))
    assert not signedspark.online(table).report["warnings"]
    table = table.sort_by("sign")
    assert "--order shuffled" in signedspark.online(table).report["warnings"][0]
    assert not signedspark.online(table, order="shuffled").report["warnings"]


@pytest.mark.parametrize("learner", ["streaming", "halving", "weighted-majority"])
def test_a_single_edge_is_a_stream(learner):
    result = signedspark.online(pa.table({"src": [1], "dst": [2], "sign": [-1]}), learner=learner)
    assert "1 mistake on 1 edge" in as_text(result.report)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"learner": "halving"}, "NP-hard.*learner='streaming'"),
        ({"learner": "weighted-majority"}, "at most 24 edges"),
        ({"learner": "perceptron"}, "learner= must be one of"),
        ({"order": "time"}, "name it with time="),
        ({"order": "shuffled", "time": "when"}, "give only one"),
        ({"time": "date"}, "date"),
        ({"delta": 1}, "add learner='halving'"),
        ({"learner": "halving", "delta": -1}, "delta= must be"),
    ],
)
def test_bad_arguments_are_refused_and_leave_no_folder(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        signedspark.online(messy_rows(0), out=tmp_path / "out", **arguments)
    assert not list(tmp_path.iterdir())


def test_the_command_orders_by_dates_and_writes_its_tables(tmp_path, capsys):
    path, out = tmp_path / "votes.csv", tmp_path / "out"
    path.write_text("src,dst,sign,day\na,b,1,2024-03-01\nc,b,-1,2023-12-31\na,c,-1,2024-01-15\n")
    main(["online", str(path), "--time", "day", "--out", str(out), "--json"])
    assert json.loads(capsys.readouterr().out)["online"]["order"] == "time"
    assert pq.read_table(out / "predictions")["dst"].to_pylist() == ["b", "c", "b"]
    assert pq.read_table(out / "curve")["step"].to_pylist() == [1, 2, 3]


@pytest.mark.parametrize("name", ["soc-sign-bitcoinotc.csv.gz", "WikiElec.txt"])
def test_streaming_beats_the_majority_on_real_networks(data, name):
    metrics = signedspark.online(data(name), order="shuffled").report["metrics"]
    assert metrics["mistakes"] <= 0.8 * metrics["majority_mistakes"]


@pytest.mark.every_spark
def test_a_dataframe_gives_dataframes_with_the_local_result(spark):
    table = messy_rows(1).set_column(3, "when", pa.array(np.random.default_rng(0).permutation(300)))
    frame = spark.createDataFrame(table.to_pandas()).repartition(3)
    with signedspark.online(frame, time="when") as result:
        local = signedspark.online(table, time="when")
        assert rows(result.predictions.orderBy("step")) == rows(local.predictions)
