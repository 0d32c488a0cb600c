"""A two-mode graph gives what the same graph gives with its ids made distinct by hand."""

import csv
import io
from functools import partial

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import signedspark
from signedspark import InputError
from signedspark.api.inputs.node_tables import read_node_table
from signedspark.api.inputs.stored import load_plan
from signedspark.api.options.commands import INSPECT
from signedspark.api.run import Run
from signedspark.cli.entry import main
from signedspark.engines.choice import frame_of
from signedspark.io.sheets import suggested_pair
from signedspark.tables.tagging import EdgeColumns, id_kind, tag_table, untag_table
from tests.tables import rows, summary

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


def pairs_of(table):
    return {(row["src"], row["dst"]) for row in rows(table)}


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
    options = {"decoder": "circuit", "out": tmp_path / "out", **engine}
    plain = signedspark.select(by_hand(votes))
    assert_alike(made, plain)
    asked = pairs_of(made.queries)
    answers = pa.Table.from_pylist([it for it in rows(votes) if (it["src"], it["dst"]) in asked])
    predicted = signedspark.predict(tmp_path / "plan", answers, **options)
    assert_alike(predicted, signedspark.predict(plain, by_hand(answers), decoder="circuit"))
    heaviest = predicted.report["plan"]["heaviest_queries"]
    assert heaviest == made.report["plan"]["heaviest_queries"]
    assert heaviest
    assert {(it["src"], it["dst"]) for it in heaviest} <= asked


@pytest.mark.every_spark
def test_a_model_remembers_its_modes(votes, tmp_path, engine):
    signedspark.fit(votes, bipartite=True, out=tmp_path / "model")
    pairs = pa.table({"src": [7, 7, 8, 30, 99], "dst": [7, 8, 7, 30, 0], "id": list("abcde")})
    scored = signedspark.score(tmp_path / "model", pairs, **engine)
    assert_alike(scored, signedspark.score(signedspark.fit(by_hand(votes)), by_hand(pairs)))
    assert scored.report["predictions"]["one_unseen"] == 2
    assert "Bipartite" in repr(scored)


def test_a_flag_may_not_contradict_a_plan_or_a_model(votes):
    with pytest.raises(InputError, match="bipartite=False was given, but this is a plan of"):
        signedspark.predict(signedspark.select(votes, bipartite=True), votes, bipartite=False)
    with pytest.raises(InputError, match="bipartite=True was given, but this is a model of"):
        signedspark.score(signedspark.fit(votes), votes, bipartite=True)


def test_a_verb_that_reads_no_edges_has_no_modes():
    with pytest.raises(InputError, match="bipartite=True does not apply to `generate`"):
        signedspark.generate(nodes=10, edges=20, bipartite=True)


def test_blanks_are_predicted_as_with_distinct_ids(votes):
    hidden = pa.array(votes["sign"].to_numpy(), mask=np.arange(len(votes)) % 3 == 0)
    graph = votes.set_column(2, "sign", hidden)
    assert_alike(signedspark.predict(graph, bipartite=True), signedspark.predict(by_hand(graph)))


ODD_INTEGERS = [0, -1, -(2**63), 2**63 - 1, 10**18, -(10**18), 10**18 - 1, 1 - 10**18]
ODD_TEXTS = ["0", "-1", "007", "-0", "-:", "::7", "-", "é", "1" + "0" * 18, "9" * 30, "a\nb"]


@pytest.mark.parametrize("odd", [ODD_INTEGERS, ODD_TEXTS], ids=["integers", "texts"])
def test_any_id_comes_back_as_it_was(votes, tmp_path, odd):
    graph = renamed(votes, lambda it: odd[it] if it < len(odd) else type(odd[0])(it))
    edges = pairs_of(graph)
    plan = signedspark.select(graph, bipartite=True, out=tmp_path / "plan")
    assert plan.report["graph"]["nodes"] == USERS + ITEMS
    assert pairs_of(plan.plan) == edges
    # The checksums hold only if the stored plan is tagged exactly as it was.
    answers = graph.slice(0, 100)
    predicted = signedspark.predict(tmp_path / "plan", answers, decoder="circuit")
    left = edges - pairs_of(answers)
    assert pairs_of(predicted.predictions) == left


@pytest.mark.parametrize("ids", [[0, -5, 10**18 - 1], ODD_INTEGERS, ODD_TEXTS])
@pytest.mark.every_spark
def test_spark_tags_in_one_pass_and_shuffles_nothing(spark, capsys, ids):
    table = pa.table({"src": ids, "dst": ids[::-1], "id": ids})
    table = table.append_column("mode", pa.array((["src", "dst"] * len(ids))[: len(ids)]))
    here, there = frame_of(table), frame_of(spark.createDataFrame(table.to_pylist()))
    kind = id_kind(here, ["src", "dst"])
    assert id_kind(there, ["src", "dst"]) == kind

    def both(step, frame, flag):
        return frame.map(partial(step, EdgeColumns(), flag)).map(partial(step, None, flag))

    tagged = [both(tag_table, it, kind != "short") for it in (here, there)]
    assert rows(tagged[1].table) == rows(tagged[0].table)
    back = both(untag_table, tagged[1], kind != "text")
    assert rows(back.table) == rows(table)
    back.table.explain()
    plan = capsys.readouterr().out
    assert plan.count("MapInArrow") == 1  # for all four steps
    assert "Exchange" not in plan


@pytest.mark.parametrize("other", ["new", 2**63 - 1])
def test_an_integer_matches_its_text_whatever_is_beside_it(votes, other):
    model = signedspark.fit(votes, bipartite=True)
    kind = type(other)
    pairs = pa.table({"src": [kind(0), kind(30), other], "dst": [kind(0), kind(30), kind(3)]})
    scored = signedspark.score(model, pairs).predictions
    assert scored.select(["src", "dst"]) == pairs
    assert scored["src_seen"].to_pylist() == [True, True, False]
    assert scored["dst_seen"].to_pylist() == [True, False, True]


def filled_in(sheet, votes):
    """A query sheet, answered from the ids that it shows."""
    signs = {(str(row["src"]), str(row["dst"])): row["sign"] for row in rows(votes)}
    lines = list(csv.DictReader(io.StringIO(sheet)))
    return [line | {"sign": signs[line["src"], line["dst"]]} for line in lines]


def test_sheets_show_the_users_ids_and_their_answers_find_their_edges(votes, tmp_path):
    plan = signedspark.select(votes, bipartite=True, out=tmp_path / "plan")
    first = pa.Table.from_pylist(filled_in(plan.files["queries.csv"], votes))
    second = filled_in(
        signedspark.suggest(plan, labels=first, count=30).files["queries.csv"], votes
    )
    assert all(suggested_pair("", it["query_id"]) == (it["src"], it["dst"]) for it in second)

    answered = {(int(it["src"]), int(it["dst"])) for it in [*rows(first), *second]}
    src, dst = next((a, b) for a, b in pairs_of(votes) - answered if (b, a) in answered)
    added = {"query_id": "", "src": str(src), "dst": str(dst), "sign": 1}
    result = signedspark.predict(plan, [first, pa.Table.from_pylist([*second, added])])
    assert pairs_of(result.predictions) == pairs_of(votes) - answered - {(src, dst)}
    assert result.report["labels"]["outside"] == 0


def test_a_file_that_declares_two_modes_needs_no_flag(tmp_path, capfd):
    (tmp_path / "out.votes").write_text("% bip signed\n1 1 1\n1 2 -1\n2 1 1\n")
    main(["inspect", str(tmp_path / "out.votes")])
    assert "2 src and 2 dst" in capfd.readouterr().out
    merged = signedspark.inspect(tmp_path / "out.votes", bipartite=False).report
    assert ("bipartite" in merged, merged["graph"]["nodes"]) == (False, 2)


SQUARE = pa.table({"src": [1, 1, 2, 2], "dst": [1, 2, 1, 2], "sign": [1, 1, 1, -1]})


def test_a_bad_cycle_and_its_picture_name_each_nodes_mode(tmp_path):
    result = signedspark.cluster(SQUARE, bipartite=True, out=tmp_path / "out")
    steps = rows(result.certificate)
    assert pairs_of(result.certificate) == pairs_of(SQUARE)
    assert [step["reversed"] for step in steps] in ([True, False] * 2, [False, True] * 2)
    told = summary(result).partition("a bad cycle is ")[2].split()[:14]
    nodes = list(zip(told[::3], told[1::3], strict=True))
    assert nodes[0] == nodes[4]
    assert sorted(nodes[:4]) == [("dst", "1"), ("dst", "2"), ("src", "1"), ("src", "2")]
    page = (tmp_path / "out" / "report.html").read_text()
    assert "src 2 and dst 2: negative" in page
    assert "0" * 12 not in page


@pytest.mark.parametrize(
    "text",
    [
        "id,mode,cluster\n1,src,a\n2,src,b\n1,dst,b\n2,dst,b\n",
        "cluster,Mode,id\na,SRC,1\nb,src,2\nb,dst,1\nb,dst,2\n",
        "1 src a\n2 src b\n1 dst b\n2 dst b\n",
    ],
)
def test_a_partition_names_each_nodes_mode(tmp_path, text):
    (tmp_path / "mine.txt").write_text(text)
    keyed = {(1, "src"): "a", (2, "src"): "b", (1, "dst"): "b", (2, "dst"): "b"}
    for given in (tmp_path / "mine.txt", keyed):
        result = signedspark.cluster(SQUARE, bipartite=True, partition=given)
        assert result.report["partition"]["cost"] == 3
    again = signedspark.cluster(SQUARE, bipartite=True, partition=result)
    assert again.report["partition"]["cost"] == 1


def test_a_partition_needs_no_modes_where_the_ids_tell_them():
    given = {1: "a", 2: "b", 1001: "b", 1002: "b", 5: "c"}
    report = signedspark.cluster(by_hand(SQUARE), bipartite=True, partition=given).report
    assert report["partition"]["cost"] == 3
    assert "Ignored 1 row" in report["warnings"][0]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({1: 0, 2: 1}, "id 1 is a node in both.*add a column `mode`"),
        ({(1, "src"): 0, (2, "src"): 0, (1, "dst"): 0}, "leaves out 1 node.*'dst 2'"),
        (pa.table({"id": [1], "mode": ["user"], "cluster": [0]}), "mode 'user'; write src or dst"),
    ],
)
def test_a_partition_that_leaves_a_doubt_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        signedspark.cluster(SQUARE, bipartite=True, partition=given)


def read_nodes(edges, nodes, **options):
    with Run(INSPECT, {"options": options}, [edges]) as run:
        run.read(run.source(edges))
        return sorted(rows(run.modes.outward(read_node_table(run, nodes)[0]).collect()), key=str)


def test_a_table_of_nodes_is_placed_by_the_graph_unless_an_id_is_in_both_modes(engine):
    edges = pa.table({"src": [1, 2], "dst": [2, 3], "sign": [1, 1]})
    nodes = pa.table({"id": ["1", "3", "new"], "age": [10, 30, 50]})
    placed = read_nodes(edges, nodes, bipartite=True, **engine)
    expected = [("1", "src", 10), ("3", "dst", 30), ("new", "dst", 50), ("new", "src", 50)]
    assert [tuple(row.values()) for row in placed] == expected
    with pytest.raises(InputError, match="id 2 is a node in both"):
        read_nodes(edges, pa.table({"id": [2], "age": [20]}), bipartite=True, **engine)


def test_a_table_of_nodes_with_modes_is_for_a_graph_with_modes():
    nodes = pa.table({"id": [1, 1], "mode": ["dst", "src"], "age": [10, 20]})
    placed = read_nodes(SQUARE, nodes, bipartite=True)
    assert [tuple(row.values()) for row in placed] == [(1, "dst", 10), (1, "src", 20)]
    with pytest.raises(InputError, match="read the edges with bipartite=True"):
        read_nodes(SQUARE, nodes)


def test_a_plan_keeps_its_nodes_attributes_by_mode(tmp_path):
    nodes = pa.table({"id": [1, 1], "mode": ["src", "dst"], "age": [10, 20]})
    signedspark.select(SQUARE, bipartite=True, node_table=nodes, out=tmp_path / "plan")
    with Run(INSPECT, {"options": {}}) as run:
        attributes = run.modes.outward(load_plan(run, tmp_path / "plan").attributes).collect()
    assert [tuple(row.values()) for row in rows(attributes)] == [(1, "src", 10), (1, "dst", 20)]


def test_each_column_of_a_pandas_frame_keeps_its_type():
    frame = pd.DataFrame({"user": ["1", "1", "2"], "item": [1, 2, 1], "sign": [1, -1, 1]})
    plan = signedspark.select(frame, bipartite=True).plan
    assert set(zip(plan["src"], plan["dst"], strict=True)) == {("1", 1), ("1", 2), ("2", 1)}
    clusters = signedspark.cluster(frame, bipartite=True).clusters
    nodes = [("1", "src"), ("2", "src"), (1, "dst"), (2, "dst")]
    assert list(zip(clusters["id"], clusters["mode"], strict=True)) == nodes


def test_a_graph_gets_each_modes_cluster_and_each_directions_prediction():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([(1, 2, 1), (2, 1, -1), (1, 3, 1)], weight="sign")
    nodes = signedspark.cluster(graph, bipartite=True).graph.nodes
    assert nodes[1]["src_cluster"] == nodes[2]["dst_cluster"] == nodes[3]["dst_cluster"]
    assert nodes[2]["src_cluster"] != nodes[1]["dst_cluster"]
    assert set(nodes[3]) == {"dst_cluster"}

    known = pa.table({"src": [1, 1], "dst": [2, 3], "sign": [1, 1]})
    edges = signedspark.predict(signedspark.select(graph, bipartite=True), known).graph.edges
    assert [edge for edge in edges if "predicted_sign" in edges[edge]] == [(2, 1)]
