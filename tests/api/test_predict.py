import csv
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import signedspark
from signedspark import InputError
from signedspark.graph.planted import planted
from tests.algorithms.active import paper
from tests.graphs import edge_list
from tests.tables import by_pair, edge_table

GRAPH, SIGN = planted(80, 900)
TRUTH = dict(zip(edge_list(GRAPH), SIGN.tolist(), strict=True))
# Its plan asks enough queries for the full model.
LARGER = edge_table(*planted(150, 2400))
LARGER_TRUTH = {pair: row["sign"] for pair, row in by_pair(LARGER).items()}
STORED = Path(__file__).parent.parent / "stored"


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("select") / "plan"
    signedspark.select(edge_table(GRAPH), out=folder)
    return folder


@pytest.fixture(scope="module")
def spark_plan(spark):
    with signedspark.select(LARGER.select(["src", "dst"]), spark=spark) as selected:
        yield selected


def queries_of(plan):
    with (plan / "queries.csv").open() as sheet:
        return {
            (int(row["src"]), int(row["dst"])): row["query_id"] for row in csv.DictReader(sheet)
        }


def fill_in(plan, path, answers):
    lines = [
        f"{name},{a},{b},{answers.get((a, b), '')}" for (a, b), name in queries_of(plan).items()
    ]
    path.write_text("\n".join(["query_id,src,dst,sign", *lines]))
    return path


def labels_table(labels):
    return pa.table(
        {
            "src": [a for a, _ in labels],
            "dst": [b for _, b in labels],
            "sign": list(labels.values()),
        }
    )


def test_only_circuits_through_an_unanswered_query_lose_their_sign(engine, plan, tmp_path):
    asked = list(queries_of(plan))
    answers = {pair: TRUTH[pair] for index, pair in enumerate(asked) if index % 9}
    sheet = fill_in(plan, tmp_path / "answers.csv", answers)
    result = signedspark.predict(plan, sheet, decoder="circuit", **engine)

    expected = {pair: None for pair in asked if pair not in answers}
    for chunk in paper.chunks(list(TRUTH), 4 * 80):
        signs = paper.predictions(paper.cover_chunk(chunk, 4), dict.fromkeys(asked, 0) | answers)
        expected |= {pair: sign or None for pair, sign in signs.items()}
    found = by_pair(result.predictions)
    assert {pair: row["circuit_sign"] for pair, row in found.items()} == expected
    assert all(row["sign"] == row["circuit_sign"] for row in found.values())
    assert result.report["labels"]["unanswered"] == len(asked) - len(answers)
    assert result.report["predictions"]["no_sign"] == list(expected.values()).count(None)


def test_the_pooled_decoder_answers_every_edge_and_takes_extra_labels(engine, plan, tmp_path):
    asked = list(queries_of(plan))
    sheet = fill_in(plan, tmp_path / "answers.csv", {pair: TRUTH[pair] for pair in asked[20:]})
    extra = [pair for pair in TRUTH if pair not in asked][:30]
    more = labels_table(
        {(str(b), str(a)): TRUTH[a, b] for a, b in extra} | {("1", "999"): 1, ("007", "x"): -1}
    )
    result = signedspark.predict(plan, [sheet, more], **engine)

    found = by_pair(result.predictions)
    assert set(found) == set(TRUTH) - set(asked[20:]) - set(extra)
    assert np.mean([row["sign"] == TRUTH[pair] for pair, row in found.items()]) > 0.85
    counts = [
        result.report["labels"][key] for key in ("unanswered", "extra", "outside", "unusable")
    ]
    assert counts == [20, 30, 1, 1]
    assert len(result.report["warnings"]) >= 2


@pytest.mark.parametrize("decoder", ["circuit", "pooled"])
def test_the_two_phases_predict_what_evaluate_does(plan, decoder):
    answers = labels_table({pair: TRUTH[pair] for pair in queries_of(plan)})
    evaluated = signedspark.evaluate(edge_table(GRAPH, SIGN), decoder=decoder).predictions
    predicted = signedspark.predict(plan, answers, decoder=decoder).predictions
    assert by_pair(predicted) == by_pair(evaluated.drop_columns("true_sign"))


def test_answers_that_contradict_each_other_across_files_are_refused(engine, plan, tmp_path):
    first = next(iter(queries_of(plan)))
    sheets = [fill_in(plan, tmp_path / f"{sign}.csv", {first: sign}) for sign in "+-"]
    with pytest.raises(InputError, match="contradictory"):
        signedspark.predict(plan, sheets, **engine)


def test_a_query_that_the_plan_never_asked_is_refused(engine, plan):
    beyond = next(iter(queries_of(plan).values())) + "00000"
    with pytest.raises(InputError, match=f"no query '{beyond}'"):
        signedspark.predict(plan, pa.table({"query_id": [beyond], "sign": [-1]}), **engine)


def test_labels_for_another_graph_are_refused(plan):
    with pytest.raises(InputError, match="no label names an edge of the plan"):
        signedspark.predict(plan, labels_table({("a", "b"): 1, ("b", "c"): -1}))


@pytest.mark.parametrize("damage", [lambda t: t.slice(1), lambda t: t.slice(0, 320)])
def test_a_plan_that_lost_rows_is_refused(damage):
    selected = signedspark.select(edge_table(GRAPH))
    selected.tables["plan"] = damage(selected.plan)
    with pytest.raises(InputError, match="edited"):
        signedspark.predict(selected, labels_table(TRUTH), decoder="circuit")


def test_a_frame_of_answers_is_matched_by_query_id_on_spark(spark, spark_plan):
    asked = by_pair(spark_plan.queries)
    given = [(row["query_id"], LARGER_TRUTH[pair]) for pair, row in asked.items()]
    answers = spark.createDataFrame(given, "query_id string, sign int")
    predicted = by_pair(signedspark.predict(spark_plan, answers, decoder="circuit").predictions)
    evaluated = signedspark.evaluate(LARGER, decoder="circuit").predictions
    assert predicted == by_pair(evaluated.drop_columns("true_sign"))


@pytest.mark.every_spark
def test_a_model_fitted_on_the_executors_decodes_a_plan(spark_plan):
    answers = {pair: LARGER_TRUTH[pair] for pair in by_pair(spark_plan.queries)}
    on_driver = signedspark.predict(spark_plan, labels_table(answers))
    on_executors = signedspark.predict(spark_plan, labels_table(answers), max_driver_labels=0)
    for result, place in ((on_driver, "driver"), (on_executors, "executors")):
        model = result.report["model"]
        assert (model["fitted_on"], model["labels"]) == (place, len(answers))
        assert model["combiner"] == "full"

    expected, found = by_pair(on_driver.predictions), by_pair(on_executors.predictions)
    assert found.keys() == expected.keys() == LARGER_TRUTH.keys() - answers.keys()
    truth = np.array([LARGER_TRUTH[pair] for pair in found])

    def column(table, name):
        return np.array([table[pair][name] for pair in found])

    # One sign in twenty is flipped, and no model can tell which.
    assert np.mean(column(found, "sign") != truth) < 0.07
    assert np.mean(column(found, "circuit_sign") != truth) > 0.07
    # Both fits decode the same circuits. Their models are close, but not the same.
    assert np.array_equal(column(found, "circuit_sign"), column(expected, "circuit_sign"))
    assert np.mean(column(found, "sign") == column(expected, "sign")) > 0.99
    assert np.mean(np.abs(column(found, "p_positive") - column(expected, "p_positive"))) < 0.03


def test_a_stored_plan_of_format_1_still_opens(engine):
    """Its answers follow two sides, the even and the odd nodes, so every circuit is right."""
    folder = STORED / "plan-v1"
    result = signedspark.predict(folder, folder / "queries.csv", decoder="circuit", **engine)
    found = by_pair(result.predictions)
    assert len(found) == result.report["plan"]["test_edges"] > 100
    for (src, dst), row in found.items():
        assert row["sign"] == (-1) ** (int(src[1:]) + int(dst[1:]))
