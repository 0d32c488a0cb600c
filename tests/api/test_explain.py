"""``score --explain``, ``--top`` and thresholds."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import csv

import signedspark
from signedspark import InputError
from signedspark.model.predictor import SCORES
from tests.api.test_stored_models import MODELS, STORED
from tests.logs import moody_log, ratings
from tests.tables import frame, rows, summary

EDGES = ratings()
PAIRS = ratings(nodes=160, edges=400, seed=1)[["src", "dst"]]
COUNTED = re.compile(
    r"(src|dst) (gave|received|has) (?:(\d+) negative of its last (\d+) \()?(\d+) negative of (\d+)"
)


def explained(model, pairs, **options):
    """The predictions, having checked that their contributions add up."""
    found = frame(signedspark.score(model, pairs, explain=True, **options).predictions)
    total = found.filter(regex="^contribution_").sum(axis=1)
    assert np.allclose(total, np.log(found.p_positive / (1 - found.p_positive)), atol=1e-3)
    assert found.reasons.str.count(";").max() <= 2
    return found


def check_counts(found, edges):
    """Count again what each reason says. Returns how many did, and how many of the last few."""
    stated = lately = 0
    for row in found.itertuples():
        for end, verb, of_last, last, negative, total in COUNTED.findall(row.reasons):
            roles = {"gave": ["src"], "received": ["dst"], "has": ["src", "dst"]}[verb]
            own = edges[(edges[roles] == getattr(row, end)).any(axis=1)]
            assert (int(negative), int(total)) == ((own.sign < 0).sum(), len(own)), row.reasons
            if last:
                assert int(of_last) == (own.sign.tail(int(last)) < 0).sum(), row.reasons
            stated, lately = stated + 1, lately + bool(last)
    return stated, lately


@pytest.fixture(scope="module")
def model():
    return signedspark.fit(EDGES)


@pytest.mark.every_spark
def test_explaining_changes_no_score_and_states_true_counts(model, engine):
    found = explained(model, pa.table(PAIRS), **engine).sort_values(["src", "dst"])
    plain = signedspark.score(model, PAIRS).predictions.sort_values(["src", "dst"])
    assert found.p_positive.tolist() == plain.p_positive.tolist()
    assert check_counts(found, EDGES)[0] > 100


def test_a_cheat_and_a_harsh_rater_are_told_apart(model):
    found = explained(model, pd.DataFrame({"src": [50, 12], "dst": [3, 50]}))
    lowest = found.filter(regex="^contribution_(?!base)").idxmin(axis=1)
    assert lowest.tolist() == ["contribution_dst_received", "contribution_src_gave"]
    assert found.reasons[0].startswith("Towards negative: dst received ")
    assert found.reasons[1].startswith("Towards negative: src gave ")


def test_without_a_direction_the_parts_of_the_ends_follow_the_ends():
    once = EDGES[EDGES.src < EDGES.dst]
    model = signedspark.fit(once, undirected=True)
    pairs = PAIRS[PAIRS.src < 150]  # two unseen nodes are alike, so their order is arbitrary
    forward, back = explained(model, pairs), explained(model, pairs, src="dst", dst="src")
    assert np.allclose(forward.contribution_src_signs, back.contribution_dst_signs, atol=1e-5)
    assert forward.contribution_src_signs.std() > 0.1
    assert check_counts(forward, once)[0] > 100


def test_a_log_is_quoted_with_its_latest_signs_after_an_update_too():
    log = moody_log()
    log = log.assign(day=log.day + np.arange(len(log)) / len(log), sign=np.sign(log.rating))
    events = log.drop(columns="rating")
    model = signedspark.update(signedspark.fit(events[:3000], time="day"), events[3000:])
    stated, lately = check_counts(explained(model, log[-300:][["src", "dst"]]), log)
    assert stated > 100 and lately > 20


def test_attributes_are_named_with_their_values():
    random = np.random.default_rng(0)
    price = random.integers(0, 100, len(EDGES))
    edges = EDGES.assign(price=price, sign=np.where(price > 70, -1, 1))
    found = explained(signedspark.fit(edges, features="price"), PAIRS[:1].assign(price=95))
    assert found.reasons[0].startswith("Towards negative: its price is 95")


def test_a_partition_is_explained_by_its_clusters():
    edges = signedspark.generate(nodes=30, edges=200, noise=0).edges.to_pandas()
    found = explained(signedspark.fit(edges, learner="clustering"), edges[["src", "dst"]])
    assert found.reasons.str.contains("different clusters").tolist() == list(edges.sign < 0)


@pytest.mark.parametrize("name", MODELS)
def test_a_stored_model_of_any_format_explains(name):
    pinned = csv.read_csv(STORED / f"{name}-scores.csv")
    pairs = pinned.select([it for it in pinned.column_names if it not in SCORES.names])
    found = explained(STORED / name, pairs)
    assert np.allclose(found.p_positive, pinned["p_positive"])
    assert found.reasons.str.startswith("Towards").any()


def test_the_top_rows_are_the_likeliest_negatives_with_their_own_columns(model, engine):
    pairs = pa.table(PAIRS.assign(note=PAIRS.index.astype(str)))
    result = signedspark.score(model, pairs, top=7, **engine)
    worst = frame(result.predictions).sort_values(["p_positive", "src", "dst"])[:7]
    top = frame(result.top)
    assert top.note.tolist() == worst.note.tolist()
    assert top.reasons.str.startswith("Towards negative").all()
    assert "reasons" not in worst


def test_a_rater_who_fills_the_queue_is_named(model):
    pairs = pd.DataFrame({"src": [12] * 20 + [*range(30, 50)], "dst": range(60, 100)})
    result = signedspark.score(model, pairs, top=20)
    assert result.report["top"]["frequent_src"] == [{"id": 12, "pairs": 20}]
    assert "12" in summary(result)


def test_a_number_moves_the_threshold_of_a_fit_or_of_one_scoring(model):
    for scored in (
        signedspark.score(signedspark.fit(EDGES, threshold=0.97), PAIRS).predictions,
        signedspark.score(model, PAIRS, threshold="0.97").predictions,
    ):
        assert (scored.sign > 0).tolist() == (scored.p_positive >= 0.97).tolist()
        assert scored.p_positive.between(0.5, 0.97).any()


def graded(seed, edges):
    """Each dst has its own chance of a negative sign, so every precision up to .9 can be had."""
    random = np.random.default_rng(seed)
    src, dst = random.integers(0, 2000, edges), random.integers(2000, 2300, edges)
    is_negative = random.random(edges) < ((dst - 2000) / 300) ** 3
    return pd.DataFrame({"src": src, "dst": dst, "sign": np.where(is_negative, -1, 1)})


def test_a_precision_holds_on_unseen_labels():
    model, unseen = signedspark.fit(graded(0, 20_000), threshold="precision=0.8"), graded(1, 20_000)
    called = signedspark.score(model, unseen[["src", "dst"]]).predictions.sign < 0
    assert model.report["model"]["threshold_reached"]
    assert np.mean(unseen.sign[called] < 0) == pytest.approx(0.8, abs=0.05)


def test_a_precision_out_of_reach_is_said_to_be():
    noise = EDGES.assign(sign=np.random.default_rng(0).choice([-1, 1, 1, 1], len(EDGES)))
    report = signedspark.fit(noise, threshold="precision=0.8").report
    assert not report["model"]["threshold_reached"]
    assert any("precision of 0.8 cannot be reached" in it for it in report["warnings"])


@pytest.mark.parametrize("threshold", ["precision=80", "precision=", "1.5", "recall=0.5", True])
def test_a_threshold_that_means_nothing_is_refused(threshold):
    with pytest.raises(InputError, match="threshold"):
        signedspark.fit(EDGES, threshold=threshold)


def test_scoring_cannot_choose_a_precision(model):
    with pytest.raises(InputError, match="held-out labels"):
        signedspark.score(model, PAIRS, threshold="precision=0.8")


def test_a_rare_sign_keeps_the_full_model():
    random = np.random.default_rng(0)
    src, dst = random.integers(0, 20_000, (2, 400_000))
    dst[:60] %= 6
    edges = pa.table({"src": src, "dst": dst, "sign": np.where(np.arange(len(src)) < 60, -1, 1)})
    model = signedspark.fit(edges)
    assert (model.report["model"]["combiner"], model.report["warnings"]) == ("full", [])
    pairs = pa.table(dict(zip(("src", "dst"), random.integers(6, 20_000, (2, 5000)), strict=True)))
    assert 1 - np.mean(signedspark.score(model, pairs).predictions["p_positive"]) < 1e-3


def test_predict_says_which_end_it_has_seen_whichever_sorts_first(engine):
    edges = pa.table({"src": [1, 2, 3, 9], "dst": [2, 3, 9, 4], "sign": [1, 1, -1, None]})
    (row,) = rows(signedspark.predict(edges, **engine).predictions)
    assert (row["src"], row["src_seen"], row["dst_seen"]) == (9, True, False)
