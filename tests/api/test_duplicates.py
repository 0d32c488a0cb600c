"""Several rows of one pair: as events, merged, or as two directions."""

import numpy as np
import pandas as pd
import pytest

import signedspark
from tests.logs import moody_log
from tests.tables import by_pair, rows, summary

LOG = moody_log(600, 12, 10)
SIGNS = LOG.assign(rating=np.sign(LOG.rating))


def table(*listed):
    return pd.DataFrame(listed, columns=["src", "dst", "sign", "day"][: len(listed[0])])


def truths(result):
    return sorted((it["src"], it["dst"], it["true_sign"]) for it in rows(result.predictions))


def test_rows_are_cut_by_time_before_anything_is_merged():
    late, split = SIGNS[SIGNS.day >= 8], {"time": "day", "train_share": 0.8}
    events = signedspark.evaluate(SIGNS, **split)
    assert truths(events) == sorted(zip(late.src, late.dst, late.rating, strict=True))
    assert events.report["model"]["labels"] == len(SIGNS) - len(late)

    newest = late[late.day == late.groupby(["src", "dst"]).day.transform("max")]
    for rule, counted in (("sum", late), ("latest", newest)):
        sums = counted.groupby(["src", "dst"]).rating.sum()
        expected = [(*pair, np.sign(total)) for pair, total in sums.items() if total]
        assert truths(signedspark.evaluate(SIGNS, duplicates=rule, **split)) == expected


def test_the_share_is_the_one_that_ties_allowed():
    result = signedspark.evaluate(SIGNS[:50].assign(day=[1, 2] * 25), time="day", train_share=0.8)
    assert "the earliest 50%" in summary(result)


def test_nearly_all_rows_at_one_time_all_train():
    log = moody_log(1300, 200)[:1200].assign(day=[1] * 1199 + [2])
    report = signedspark.fit(log, time="day").report
    assert report["model"]["examples"] > 1000
    assert "random folds" in report["warnings"][0]


def test_a_verb_that_merges_lists_the_pairs_with_both_signs(engine):
    ends = pd.DataFrame(np.sort(LOG[["src", "dst"]]), columns=["src", "dst"])
    sums = ends.assign(positive_rows=LOG.rating > 0, negative_rows=LOG.rating < 0, total=LOG.rating)
    sums = sums.groupby(["src", "dst"], as_index=False).sum()
    expected = sums[(sums.positive_rows > 0) & (sums.negative_rows > 0)]
    result = signedspark.inspect(LOG, **engine)
    assert by_pair(result.conflicts) == by_pair(expected)
    assert result.report["graph"]["conflicts"] == len(expected) > 5
    assert "both signs" in summary(result)


def test_the_latest_row_decides_on_either_engine(engine):
    edges = table((1, 2, 5, 1), (2, 1, -1, 2), (2, 3, 1, 1), (1, 3, None, 1), (2, 1, None, 3))
    for rule, positive in (("sum", 2), ("latest", 1)):
        report = signedspark.predict(edges, time="day", duplicates=rule, **engine).report
        assert (report["graph"]["positive"], report["graph"]["conflicts"]) == (positive, 1)


def test_online_meets_each_event_and_never_its_own_time():
    flipped = SIGNS.assign(rating=np.where(SIGNS.day >= 6, -SIGNS.rating, SIGNS.rating))
    honest, other = (signedspark.online(it, time="day").predictions for it in (SIGNS, flipped))
    assert honest.true_sign.tolist() == SIGNS.rating.tolist()
    until = (SIGNS.day <= 6).sum()
    assert honest.p_positive[:until].equals(other.p_positive[:until])
    assert not honest.p_positive.equals(other.p_positive)


@pytest.mark.parametrize(("rule", "sign"), [("sum", 1), ("latest", -1)])
def test_online_learns_a_merged_pair_only_at_its_last_row(rule, sign):
    edges = table((1, 2, 5, 1), (2, 3, 1, 2), (1, 2, -1, 3))
    met = signedspark.online(edges, time="day", duplicates=rule).predictions
    assert met[["src", "dst", "true_sign"]].values.tolist() == [[2, 3, 1], [1, 2, sign]]


OPPOSED = table(
    *[("a", "b", 5), ("b", "a", -5), ("b", "c", 1), ("c", "b", None), ("a", "c", None)],
    *[("c", "d", 1), ("c", "d", -1), ("d", "a", -1)],
)


@pytest.mark.parametrize(
    ("directed", "expected"),
    [
        (False, {("a", "b"): True, ("a", "c"): False, ("c", "d"): True}),
        (True, {("c", "b"): False, ("a", "c"): False, ("c", "d"): True}),
    ],
)
def test_conflicts_are_marked_apart_from_unknowns(engine, directed, expected):
    result = signedspark.predict(OPPOSED, directed=directed, **engine)
    assert {pair: it["conflict"] for pair, it in by_pair(result.predictions).items()} == expected
    assert any("cancel out" in it for it in result.report["warnings"])


def one_sided(nodes=40):
    """Every pair both ways. An edge is positive if its dst is even."""
    return table(*((a, b, (-1) ** b) for a in range(nodes) for b in range(nodes) if a != b))


def test_each_direction_is_asked_and_predicted_on_its_own(tmp_path):
    edges = one_sided()
    blanks = edges.assign(sign=edges.sign.where(edges.index % 2 == 0))
    found = signedspark.predict(blanks, directed=True).predictions
    assert set(by_pair(found)) == set(by_pair(blanks[blanks.sign.isna()]))
    assert (found.sign == (-1) ** found.dst).mean() > 0.99

    queries = signedspark.suggest(blanks, count=50, directed=True).queries
    answers = queries[["src", "dst"]].assign(sign=(-1) ** queries.dst)
    rest = signedspark.predict(blanks, answers, directed=True).predictions
    assert set(by_pair(rest)) == set(by_pair(found)) - set(by_pair(queries))

    def oracle(asked):
        return (-1) ** asked.dst

    options = {"budget": 700, "rounds": 2, "out": tmp_path / "out"}
    result = signedspark.label(edges[["src", "dst"]], oracle, directed=True, **options)
    assert len(by_pair(result.labels) | by_pair(result.predictions)) == len(edges)
    assert all(it["sign"] == (-1) ** it["dst"] for it in rows(result.labels))


def test_adaptive_evaluation_keeps_both_directions():
    options = {"algorithm": "adaptive", "budget": 0.5, "rounds": 2}
    report = signedspark.evaluate(one_sided(), directed=True, **options).report
    assert report["graph"]["edges"] == 40 * 39
    assert report["metrics"]["error"] < 0.02


def test_every_unknown_regulation_of_trrust_gets_its_own_row(data):
    path = data("trrust_rawdata.human.tsv")
    listed = pd.read_csv(path, sep="\t", names=["src", "dst", "mode", "sources"])
    modes = listed[listed.src != listed.dst].groupby(["src", "dst"])["mode"].agg(set)
    unknown = {pair: False for pair, it in modes.items() if it == {"Unknown"}}
    opposed = {pair: True for pair, it in modes.items() if it >= {"Activation", "Repression"}}
    found = by_pair(signedspark.predict(path, directed=True).predictions)
    assert {pair: it["conflict"] for pair, it in found.items()} == unknown | opposed
