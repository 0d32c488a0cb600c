"""Times, features and attributes of nodes, through the verbs."""

import numpy as np
import pandas as pd
import pytest

import signedspark
from signedspark import InputError
from signedspark.model.fitting import training
from tests.tables import rows


def simple(edges):
    ends = pd.DataFrame(np.sort(edges[["src", "dst"]]))
    return edges[((ends[0] != ends[1]) & ~ends.duplicated()).to_numpy()].reset_index(drop=True)


def noisy(is_positive, random):
    return np.where(is_positive ^ (random.random(len(is_positive)) < 0.05), 1, -1)


def growing(edges=6000):
    """Nodes keep arriving, and half of them turn bad for good at some point."""
    random = np.random.default_rng(0)
    when = np.sort(random.integers(0, 1000, edges))
    src, dst = (random.random((2, edges)) ** 0.5 * (40 + 0.3 * when)).astype(int)
    turn = np.where(random.random(400) < 0.5, random.integers(300, 900, 400), 2000)
    sign = noisy(when < turn[dst], random)
    return simple(pd.DataFrame({"src": src, "dst": dst, "sign": sign, "when": when}))


def parties(first=0):
    """Three parties, whose members like each other. Nodes from 300 on have no other edges."""
    random = np.random.default_rng(first)
    src, dst = first + random.integers(0, 300, (2, 3000))
    return simple(pd.DataFrame({"src": src, "dst": dst, "sign": noisy(src % 3 == dst % 3, random)}))


EDGES = growing()
PAST, FUTURE = EDGES[EDGES["when"] < 800], EDGES[EDGES["when"] >= 800]
PARTIES, STRANGERS = parties(), parties(300)
NODES = pd.DataFrame({"id": range(600), "party": [*"abc"] * 200, "age": np.arange(600) * 7 % 61})


def chances(result):
    scored = sorted(rows(result.predictions), key=lambda row: (row["src"], row["dst"]))
    return np.array([row["p_positive"] for row in scored])


def error_on(edges, model, **options):
    scored = signedspark.score(model, edges.drop(columns="sign"), **options).predictions
    return np.mean(scored["sign"].to_numpy() != edges["sign"].to_numpy())


def warned(result, words):
    return any(words in it for it in result.report["warnings"])


@pytest.fixture(scope="module")
def forward():
    return signedspark.fit(PAST, time="when")


@pytest.fixture(scope="module")
def by_party():
    return signedspark.fit(PARTIES, node_table=NODES[:300], undirected=True)


def test_a_split_by_time_is_a_fit_to_the_past_and_a_score_of_the_rest(forward):
    result = signedspark.evaluate(EDGES, time="when", train_share=len(PAST) / len(EDGES))
    assert np.array_equal(chances(result), chances(signedspark.score(forward, FUTURE)))
    metrics, scored = result.report["metrics"], result.predictions
    right = np.where(scored["true_sign"] > 0, scored["p_positive"], 1 - scored["p_positive"])
    rate = (np.sum(PAST["sign"] > 0) + 1) / (len(PAST) + 2)
    constant = np.where(FUTURE["sign"] > 0, rate, 1 - rate)
    unseen = ~FUTURE[["src", "dst"]].isin(set(PAST["src"]) | set(PAST["dst"])).all(axis=1)
    assert metrics["log_loss"] == pytest.approx(-np.log(right).mean())
    assert metrics["constant_log_loss"] == pytest.approx(-np.log(constant).mean())
    assert metrics["log_loss"] < 0.9 * metrics["constant_log_loss"]
    assert (metrics["unseen"]["edges"], metrics["seen"]["edges"]) == (sum(unseen), sum(~unseen))
    assert "the earliest" in str(result)


def test_no_later_label_reaches_an_earlier_example(monkeypatch):
    found, examples = [], training.make_examples
    monkeypatch.setattr(
        training, "make_examples", lambda *it: found.append(examples(*it)) or found[-1]
    )
    edges = EDGES[::4].assign(kind=(EDGES["dst"] % 40).map("k{}".format))
    is_late, changed = edges["when"] >= 600, edges.copy()
    changed.loc[is_late, "sign"] = edges["sign"][is_late].to_numpy()[::-1]
    for table in (edges, changed):
        signedspark.fit(table, time="when", features="kind")
    (honest, _), (other, _) = found
    is_early = honest.quantile <= np.mean(~is_late)
    assert is_early.sum() > 1000
    assert np.array_equal(honest.features[is_early], other.features[is_early])
    assert not np.array_equal(honest.features, other.features)


def test_time_helps_within_a_known_graph_and_a_plan_keeps_it():
    without, timed = (signedspark.evaluate(EDGES, time=it) for it in (None, "when"))
    assert timed.report["metrics"]["mistakes"] < 0.85 * without.report["metrics"]["mistakes"]
    plan = signedspark.select(EDGES, time="when")
    answers = EDGES[["src", "dst", "sign"]].assign(key=pair_names(EDGES))
    answers = answers[answers.pop("key").isin(pair_names(plan.queries))]
    assert np.array_equal(chances(signedspark.predict(plan, answers)), chances(timed))
    assert signedspark.fit(plan, labels=answers).report["model"]["combiner"] == "forward"


def pair_names(edges):
    return [f"{min(it)} {max(it)}" for it in zip(edges["src"], edges["dst"], strict=True)]


def test_a_model_says_when_it_was_not_trained_for_these_pairs(forward):
    at_random = signedspark.fit(PAST.rename(columns={"when": "timestamp"}))
    assert warned(at_random, "--time timestamp")
    assert warned(signedspark.score(at_random, FUTURE), "have a node without labels")
    assert not warned(signedspark.score(at_random, PAST), "have a node without labels")
    assert warned(signedspark.score(forward, PAST), "no forecast")
    for pairs in (FUTURE.assign(when=810), FUTURE.drop(columns="when")):
        scored = signedspark.score(forward, pairs[["src", "dst", *pairs.columns[3:]]])
        assert not scored.report["warnings"] + forward.report["warnings"]
        assert not any(name.startswith("signedspark") for name in scored.predictions)


def test_one_time_for_all_edges_is_no_order():
    assert warned(signedspark.fit(PARTIES.assign(when=5), time="when"), "random folds")
    with pytest.raises(InputError, match="every edge has the same time"):
        signedspark.evaluate(PARTIES.assign(when=5), time="when", train_share=0.5)


@pytest.mark.parametrize("edges", [2, 3, 9, 60])
def test_a_few_edges_with_all_their_context_give_proper_chances(edges):
    few = EDGES[:: len(EDGES) // edges][:edges].assign(kind="a", gap=np.nan)
    context = {"time": "when", "features": ["kind", "gap"], "node_table": NODES}
    blanks = pd.concat([few, few[:1].assign(dst=599, sign=np.nan)])
    scored = signedspark.score(signedspark.fit(few, **context), blanks)
    p_positive = np.append(chances(scored), chances(signedspark.predict(blanks, **context)))
    assert ((p_positive > 0) & (p_positive < 1)).all()


def test_attributes_speak_for_nodes_that_were_never_seen(by_party):
    assert error_on(STRANGERS, by_party, node_table=NODES[300:]) < 0.08
    assert error_on(STRANGERS, by_party) > 0.3
    assert by_party.report["model"]["leans_on"][0]["signal"] == "node party"
    assert not warned(by_party, "gives the sign away")


def test_a_pair_of_strangers_reads_the_same_from_either_end(by_party):
    there, back = (
        signedspark.score(by_party, it, node_table=NODES).predictions
        for it in (STRANGERS, STRANGERS.rename(columns={"src": "dst", "dst": "src"}))
    )
    assert there["p_positive"].tolist() == back["p_positive"].tolist()
    assert not there["src_seen"].any()


def test_features_are_found_by_name_with_gaps_and_new_categories():
    random = np.random.default_rng(0)
    edges = PARTIES.assign(kind=random.choice(["gift", "loan", "fine", None], len(PARTIES)))
    edges["amount"] = np.where(
        random.random(len(edges)) < 0.1, np.nan, random.lognormal(size=len(edges))
    )
    edges["sign"] = noisy(((edges["kind"] != "fine") & ~(edges["amount"] > 2)).to_numpy(), random)
    model = signedspark.fit(edges[:2000], features=["kind", "amount"])
    later = edges[2000:][["amount", "sign", "dst", "kind", "src"]]
    assert error_on(later, model) < 0.08
    assert np.isfinite(chances(signedspark.score(model, later.assign(kind="new")))).all()
    with pytest.raises(InputError, match="amount"):
        signedspark.score(model, later.drop(columns="amount"))


@pytest.mark.parametrize("leak", [lambda sign: 3 + 2 * sign, lambda sign: sign.map("{}x".format)])
def test_a_feature_that_gives_the_sign_away_gets_a_warning(leak):
    edges = PARTIES[:700].assign(stars=leak(PARTIES["sign"]), other=PARTIES["src"] % 5)
    model = signedspark.fit(edges, sign="sign", features=["other", "stars"])
    assert warned(model, "'stars' alone")
    assert not warned(model, "'other'")


@pytest.mark.parametrize("settings", [{}, {"train_share": 0.5, "time": "when"}])
def test_shuffled_signs_cannot_be_predicted_from_any_context(settings):
    random = np.random.default_rng(0)
    edges = EDGES.assign(
        sign=random.choice([-1, 1], len(EDGES)), kind=random.integers(0, 900, len(EDGES))
    )
    settings = {"time": "when", "features": "kind", "node_table": NODES} | settings
    metrics = signedspark.evaluate(edges, **settings).report["metrics"]
    assert metrics["auc"] == pytest.approx(0.5, abs=0.03)
    assert metrics["log_loss"] < 1.03 * metrics["constant_log_loss"]


def test_context_that_cannot_act_is_refused(forward):
    with pytest.raises(InputError, match="only to learner='pooled'"):
        signedspark.fit(EDGES, time="when", learner="spectral")
    with pytest.raises(InputError, match="has not learned from attributes"):
        signedspark.score(forward, FUTURE, node_table=NODES)
    assert warned(
        signedspark.fit(PARTIES[:50], node_table=NODES[300:]), "describes 0 of the graph's 82"
    )


def test_dense_votes_are_read_by_factors():
    random = np.random.default_rng(0)
    src, dst = np.nonzero(random.random((120, 120)) < 0.6)
    taste, kind = random.normal(size=(2, 120, 3))
    votes = pd.DataFrame(
        {"src": src, "dst": dst, "sign": noisy((taste[src] * kind[dst]).sum(axis=1) > 0, random)}
    )
    report = signedspark.evaluate(votes, bipartite=True, train_share=0.8).report
    assert report["model"]["leans_on"][0]["signal"] == "factors"
    assert report["metrics"]["error"] < 0.16


def test_spark_gives_the_same_scores_wherever_the_nodes_are(spark, monkeypatch):
    # One fold, and a core.
    monkeypatch.setattr("signedspark.model.propagation.labels.TRAINING_EXAMPLES", 250)
    edges = EDGES.assign(kind=(EDGES["src"] % 4).map("k{}".format))
    edges["sign"] *= np.arange(len(edges)) % 2
    context = {"time": "when", "features": "kind", "node_table": NODES}
    expected = chances(signedspark.predict(edges, **context))
    context |= {"engine": "spark", "spark": spark}
    assert np.array_equal(chances(signedspark.predict(edges, **context)), expected)

    monkeypatch.setattr("signedspark.engines.spark.engine._DRIVER_NODE_BYTES", 0)
    monkeypatch.setattr("signedspark.engines.spark.joins.BROADCAST_BYTES", 0)
    monkeypatch.setattr("signedspark.engines.spark.joins.MOST_ROOMS", 0)
    assert np.array_equal(chances(signedspark.predict(edges, **context)), expected)


def test_the_executors_fit_forward_in_time(spark, monkeypatch):
    monkeypatch.setattr("signedspark.model.fitting.forward._CUTS", (0.6,))
    monkeypatch.setattr("signedspark.model.propagation.labels.GraphStats.rounds", 3)
    settings = {"time": "when", "train_share": 0.8, "node_table": NODES}
    local = signedspark.evaluate(EDGES, **settings).report
    shards = signedspark.evaluate(
        EDGES, engine="spark", spark=spark, max_driver_labels=0, **settings
    ).report
    assert (shards["model"]["fitted_on"], shards["model"]["combiner"]) == ("executors", "forward")
    assert shards["metrics"]["unseen"]["edges"] == local["metrics"]["unseen"]["edges"]
    assert shards["metrics"]["log_loss"] == pytest.approx(local["metrics"]["log_loss"], rel=0.05)
