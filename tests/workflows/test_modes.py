"""A two-mode graph gives what the same graph gives with its ids made distinct by hand."""

import numpy as np
import pyarrow as pa
import pytest

import signedspark
from signedspark import InputError
from tests.tables import rows

USERS, ITEMS, APART = 40, 25, 1000


@pytest.fixture(scope="module")
def votes():
    """Both columns count from 0, and 7-7, 7-8 and 8-7 are among the edges."""
    random = np.random.default_rng(0)
    drawn = random.random((USERS, ITEMS)) < 0.4
    drawn[7, 7] = drawn[7, 8] = drawn[8, 7] = True
    src, dst = np.nonzero(drawn)
    sign = random.choice([-1, 1], USERS)[src] * random.choice([-1, 1], ITEMS)[dst]
    sign[random.random(len(sign)) < 0.05] *= -1
    return pa.table({"src": src, "dst": dst, "sign": sign})


def by_hand(table):
    return table.set_column(1, "dst", pa.array(table["dst"].to_numpy() + APART))


def moved_apart(table):
    """A two-mode result's rows, with the ids of :func:`by_hand`."""
    listed = rows(table)
    for row in listed:
        if "mode" in row:
            row["id"] += APART * (row.pop("mode") == "dst")
        elif "dst" in row:
            row["dst"] += APART
        if row.get("pivot_dst") is not None:
            row["pivot_dst"] += APART
        if row.pop("pivot_reversed", False):
            row["pivot_src"], row["pivot_dst"] = row["pivot_dst"], row["pivot_src"]
        if row.pop("reversed", False):
            row["src"], row["dst"] = row["dst"], row["src"]
    return listed


def in_any_order(listed):
    return sorted(repr({key: it for key, it in row.items() if key != "query_id"}) for row in listed)


def assert_alike(two, one):
    assert two.report["bipartite"]
    assert two.report.get("graph") == one.report.get("graph")
    assert list(two.tables) == list(one.tables)
    for name, table in two.tables.items():
        assert in_any_order(moved_apart(table)) == in_any_order(rows(one.tables[name])), name


def renamed(table, name):
    ends = {end: [name(it) for it in table[end].to_pylist()] for end in ("src", "dst")}
    return pa.table(ends | {"sign": table["sign"]})


@pytest.mark.parametrize(
    ("verb", "options"),
    [
        ("inspect", {}),
        ("select", {}),
        ("evaluate", {"keep_plan": True}),
        ("evaluate", {"train_share": 0.8}),
        ("fit", {}),
        ("fit", {"learner": "clustering"}),
        ("cluster", {}),
        ("online", {}),
    ],
)
def test_a_verb_gives_what_distinct_ids_give(votes, tmp_path, verb, options):
    run = getattr(signedspark, verb)
    two = run(votes, bipartite=True, out=tmp_path / "out", **options)
    assert_alike(two, run(by_hand(votes), **options))
    assert f"{USERS} src and {ITEMS} dst" in repr(two) or verb not in ("inspect", "cluster")


def test_a_plan_remembers_its_modes(votes, tmp_path, engine):
    made = signedspark.select(votes, bipartite=True, out=tmp_path / "plan", **engine)
    plain = signedspark.select(by_hand(votes))
    assert_alike(made, plain)
    asked = {(row["src"], row["dst"]) for row in rows(made.queries)}
    answers = pa.Table.from_pylist([it for it in rows(votes) if (it["src"], it["dst"]) in asked])
    predicted = signedspark.predict(tmp_path / "plan", answers, out=tmp_path / "out", **engine)
    assert_alike(predicted, signedspark.predict(plain, by_hand(answers)))
    heaviest = predicted.report["plan"]["heaviest_queries"]
    assert heaviest == made.report["plan"]["heaviest_queries"]
    assert heaviest
    assert {(it["src"], it["dst"]) for it in heaviest} <= asked


def test_a_model_remembers_its_modes(votes, tmp_path, engine):
    signedspark.fit(votes, bipartite=True, out=tmp_path / "model", **engine)
    pairs = pa.table({"src": [7, 7, 8, 30, 99], "dst": [7, 8, 7, 30, 0], "id": list("abcde")})
    scored = signedspark.score(tmp_path / "model", pairs, **engine)
    assert_alike(scored, signedspark.score(signedspark.fit(by_hand(votes)), by_hand(pairs)))
    assert scored.report["predictions"]["one_unseen"] == 2


def test_a_flag_may_not_contradict_a_plan_or_a_model(votes):
    with pytest.raises(InputError, match="--no-bipartite was given, but this is a plan of"):
        signedspark.predict(signedspark.select(votes, bipartite=True), votes, bipartite=False)
    with pytest.raises(InputError, match="--bipartite was given, but this is a model of"):
        signedspark.score(signedspark.fit(votes), votes, bipartite=True)


ODD_INTEGERS = [0, -1, -(2**63), 2**63 - 1, 10**18, -(10**18), 10**18 - 1, 1 - 10**18]
ODD_TEXTS = ["0", "-1", "007", "-0", "-:", "::7", "-", "é", "1" + "0" * 18, "9" * 30, "a\nb"]


@pytest.mark.parametrize("odd", [ODD_INTEGERS, ODD_TEXTS], ids=["integers", "texts"])
def test_any_id_comes_back_as_it_was(votes, tmp_path, engine, odd):
    graph = renamed(votes, lambda it: odd[it] if it < len(odd) else type(odd[0])(it))
    edges = {(row["src"], row["dst"]) for row in rows(graph)}
    plan = signedspark.select(graph, bipartite=True, out=tmp_path / "plan", **engine)
    assert plan.report["graph"]["nodes"] == USERS + ITEMS
    assert {(row["src"], row["dst"]) for row in rows(plan.plan)} == edges
    # The checksums hold only if the stored plan is tagged exactly as it was.
    answers = graph.slice(0, 100)
    predicted = signedspark.predict(tmp_path / "plan", answers, decoder="circuit", **engine)
    left = edges - {(row["src"], row["dst"]) for row in rows(answers)}
    assert {(row["src"], row["dst"]) for row in rows(predicted.predictions)} == left


@pytest.mark.parametrize("other", ["new", 2**63 - 1])
def test_an_integer_matches_its_text_whatever_is_beside_it(votes, other):
    model = signedspark.fit(votes, bipartite=True)
    kind = type(other)
    pairs = pa.table({"src": [kind(0), kind(30), other], "dst": [kind(0), kind(30), kind(3)]})
    scored = signedspark.score(model, pairs).predictions
    assert scored.select(["src", "dst"]) == pairs
    assert scored["src_seen"].to_pylist() == [True, True, False]
    assert scored["dst_seen"].to_pylist() == [True, False, True]
