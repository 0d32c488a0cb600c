"""``suggest``: what it asks about, and that its answers can be fed back."""

import collections

import numpy as np
import pyarrow as pa
import pytest

import signedspark
from signedspark import InputError
from signedspark.cli import main
from tests.api.partly_signed import FULL, PARTIAL, TRUTH, UNLABELLED, fill_in
from tests.tables import by_pair, rows


def asked(result):
    ranked = sorted(rows(result.queries), key=lambda row: row["rank"])
    return [(row["src"], row["dst"]) for row in ranked]


def answer(folder, path):
    """Fill in queries.csv, leaving the ids of the nodes as a spreadsheet might."""
    return fill_in(folder, path, src="1E+2", dst="1E+2")[0]


def test_uncertain_unlabelled_edges_come_first():
    everything = signedspark.suggest(PARTIAL, count=10**9)
    assert set(asked(everything)) == UNLABELLED
    assert "Only" in everything.report["warnings"][0]
    certainty = np.abs(np.array(everything.queries["p_positive"]) - 0.5)
    assert certainty[:200].max() < np.median(certainty)
    assert asked(signedspark.suggest(PARTIAL, count=50)) == asked(everything)[:50]

    guesses = np.sign(np.array(everything.queries["p_positive"]) - 0.5)
    wrong = guesses != [TRUTH[pair] for pair in asked(everything)]
    assert wrong[:200].mean() > 1.5 * wrong.mean()


def test_answers_feed_the_next_round_and_the_fit(tmp_path):
    first = signedspark.suggest(PARTIAL, count=40, out=tmp_path / "first")
    answers = answer(tmp_path / "first", tmp_path / "answers.csv")
    second = signedspark.suggest(PARTIAL, count=10**9, labels=answers)
    assert set(asked(second)) == UNLABELLED - set(asked(first))

    still_hidden = [pair in UNLABELLED and pair not in asked(first) for pair in TRUTH]
    expected = signedspark.fit(FULL.filter(~np.array(still_hidden)))
    assert signedspark.fit(PARTIAL, labels=[answers]).files == expected.files


def test_a_plan_goes_on_through_suggest_to_predict_and_fit(tmp_path, capsys):
    plan = signedspark.select(FULL, out=tmp_path / "plan")
    first = answer(tmp_path / "plan", tmp_path / "first.csv")
    folders = [str(tmp_path / name) for name in ("plan", "more")]
    main(["suggest", folders[0], "--labels", str(first), "--count", "30", "--out", folders[1]])
    assert "Chose 30 of" in capsys.readouterr().out
    labels = [first, answer(tmp_path / "more", tmp_path / "second.csv")]

    left = signedspark.predict(plan, labels).predictions
    assert len(left) == plan.report["plan"]["test_edges"] - 30
    model = signedspark.fit(plan, labels=labels).report["model"]
    assert (model["labels"], model["directed"]) == (len(plan.queries) + 30, False)


def test_without_labels_the_queries_are_spread_at_random():
    bare = FULL.select(["src", "dst"])
    result = signedspark.suggest(bare, count=40)
    assert "No edge has a label" in result.report["warnings"][0]
    assert len({min(pair) for pair in asked(result)}) > 25
    assert asked(signedspark.suggest(bare, count=40, seed=1)) != asked(result)


def test_a_round_goes_to_the_hubs_and_is_spread_among_them():
    sizes = {-1: 1000, -2: 200, -3: 200, -4: 200}
    hubs = [hub for hub, size in sizes.items() for _ in range(size)] + list(range(5000, 6600))
    stars = pa.table({"src": hubs, "dst": range(len(hubs))})
    chosen = collections.Counter(src for src, _ in asked(signedspark.suggest(stars, count=60)))
    assert chosen.keys() == sizes.keys()
    assert 60 / 4 < chosen[-1] < 60 * 1000 / 1600

    # Once a hub has labels, a further one teaches little, however unsure they leave it.
    known = pa.table({"src": [-1] * 200, "dst": range(200), "sign": [1, -1] * 100})
    assert -1 not in {src for src, _ in asked(signedspark.suggest(stars, count=20, labels=known))}


def test_there_must_be_something_to_ask():
    with pytest.raises(InputError, match="nothing to suggest"):
        signedspark.suggest(FULL.slice(0, 50), count=1)
    with pytest.raises(InputError, match="count="):
        signedspark.suggest(PARTIAL, count=0)


def test_spark_breaks_ties_as_the_local_engine_does(spark, monkeypatch):
    # The nodes' stakes are joined to the pairs, as those of a large graph are.
    monkeypatch.setattr("signedspark.engines.spark.joins.BROADCAST_BYTES", 0)
    # Labels in one corner leave most pairs with two unseen nodes, and so with one score.
    bare, labels = FULL.select(["src", "dst"]), FULL.slice(0, 30)
    expected = signedspark.suggest(bare, count=1500, labels=labels)
    assert len(set(expected.queries["p_positive"].to_pylist())) < 1000
    found = signedspark.suggest(bare, count=1500, labels=labels, spark=spark)
    assert by_pair(found.queries) == by_pair(expected.queries)


def test_a_dataframe_of_answered_suggestions_goes_beside_a_plan(spark):
    plan = signedspark.select(FULL[:50])
    drawn = signedspark.suggest(FULL[:50].drop_columns("sign"), audit=7).queries.to_pandas()
    answers = spark.createDataFrame(drawn.drop(columns="rank").assign(sign=1))
    labels = signedspark.predict(plan, answers, decoder="circuit").report["labels"]
    assert labels["answered"] + labels["extra"] == 7
