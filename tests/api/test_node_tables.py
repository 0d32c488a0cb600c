"""A user's table of nodes."""

import shutil

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import signedspark
from signedspark.api.inputs.node_tables import read_node_table
from signedspark.api.options.commands import FIT
from signedspark.api.run import Run
from signedspark.errors import InputError
from signedspark.io.reading import limits
from signedspark.tables.context import FIRST_CATEGORY
from tests.io.reading.helpers import INPUTS, write
from tests.tables import frame as as_frame
from tests.tables import summary


def read(source, names=None, **options):
    with Run(FIT, {"out": None, "options": {"sep": "tab", "src": "a", **options}}) as run:
        nodes, kinds, _ = read_node_table(run, source, kinds=dict.fromkeys(names or (), "plain"))
        return nodes.collect().sort_by("id").to_pydict(), list(kinds)


def test_all_other_columns_are_attributes_unless_they_are_named(tmp_path):
    frame = pd.DataFrame({"age": [30, None], "ID": [7, 3], "mode": ["bus", "2"]})
    frame.to_parquet(tmp_path / "n.parquet")
    for source in (frame, write(tmp_path, frame.to_csv()), tmp_path / "n.parquet"):
        nodes, names = read(source)
        assert (names, nodes["id"], nodes["feature_0"]) == (["age", "mode"], [3, 7], [None, 30])
        assert nodes["feature_1"][0] == 2 and nodes["feature_1"][1] >= FIRST_CATEGORY
        turned = nodes | {"feature_0": nodes["feature_1"], "feature_1": nodes["feature_0"]}
        assert read(source, ["mode", "age"]) == (turned, ["mode", "age"])


def test_an_index_holds_the_ids_unless_a_column_does(tmp_path):
    assert read(pd.DataFrame({"age": [30, 4]}, ["ann", "bo"]))[0]["id"] == ["ann", "bo"]
    path = write(tmp_path, pd.DataFrame({"user_id": [7, 9], "age": [30, 4]}).to_csv())
    assert read(path) == ({"id": [7, 9], "feature_0": [30, 4]}, ["age"])


def test_ids_are_read_as_those_of_edges(tmp_path):
    nodes, _ = read(write(tmp_path, "node;x\n007;1\n7;2\nNA;3\n Zoe\u0308 ;4\n"))
    assert nodes["id"] == ["007", "7", "NA", "Zo\u00eb"]


@pytest.mark.parametrize(
    ("text", "names", "message"),
    [
        ("id,x\n1,1\n2,1\n1,2\n", None, "several rows for id 1 that differ in 'x'"),
        ("id,mode,x\n1,src,1\n1,dst,1\n2,dst,1\n2,dst,3\n", None, "several rows for id 'dst 2'"),
        ("id,mode,x\n1,src,1\n2,item,1\n", None, "line 3: mode 'item' is not src or dst"),
        ("id,x\n1,1\n,2\n", None, "line 3: id is missing"),
        ("id,x\n1,1\n", ["y"], "no 'y' column .columns found: 'id', 'x'"),
        ("id\n1\n2\n", None, "no attribute column"),
        ("1,5\n2,6\n", None, "needs a header"),
        ("src,dst,sign\n1,2,1\n", None, "no id column"),
        ("id,x\n", None, "has no nodes"),
    ],
)
def test_a_table_that_would_be_misread_is_refused(tmp_path, text, names, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, text), names, bipartite="mode" in text)


@pytest.mark.every_spark
def test_executors_read_nodes_and_find_repeats(spark, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "SMALL_BYTES", 0)
    path = write(tmp_path, "id,x,y\na,1,red\nb,,2024-01-31\n")
    assert read(path, engine="spark") == read(path, engine="local")
    frame = spark.sql("SELECT 1 node, 'dst' mode, id x FROM range(2)")
    with pytest.raises(InputError, match="several rows for id 'dst 1'"):
        read(frame, engine="spark", bipartite=True)


def fitted(node_table, edges="two_days.csv", **options):
    return signedspark.fit(INPUTS / edges, node_table=node_table, **options)


@pytest.mark.parametrize("suffix", ["", "_mode"])
def test_each_mode_may_have_a_table_of_its_own(suffix, engine, tmp_path):
    tables = [shutil.copy(INPUTS / f"shop_{it}{suffix}.csv", tmp_path) for it in ("items", "users")]
    for given in (tables, tmp_path):
        model = fitted(given, "shop_ratings.csv", bipartite=True, **engine)
        nodes = as_frame(model.nodes).set_index(["mode", "id"])
        assert model.report["model"]["attributes"] == ["shelf", "age"]
        assert model.report["node_tables"]["matched"] == len(nodes) == 9
        assert nodes.feature_1["src", 2] == 41 and nodes.feature_1["dst"].isna().all()
    pairs, users = pd.DataFrame({"user_id": [77], "item_id": [1]}), pd.DataFrame({"user_id": [77]})
    scored = signedspark.score(model, pairs, node_table=users.assign(age=30), **engine)
    assert any("lacks the attribute 'shelf'" in it for it in scored.report["warnings"])


def test_tables_of_one_mode_are_joined_unless_they_disagree():
    ages, towns = (
        pd.DataFrame({"id": [1, 2], "age": [5, 6]}),
        pd.DataFrame({"id": [2], "town": [9]}),
    )
    expected = {"id": [1, 2], "feature_0": [5, 6], "feature_1": [None, 9]}
    assert read([ages, towns, ages]) == (expected, ["age", "town"])
    with pytest.raises(InputError, match="several rows for id 2 that differ in 'age'"):
        read([ages, towns.assign(Age=7)])


def test_few_matches_are_counted_and_their_cause_is_named(engine):
    model = fitted(INPUTS / "nodes_few_match.csv", **engine)
    assert model.report["node_tables"] == {"rows": 16, "nodes": 16, "matched": 2}
    assert "describes 2 of the graph's 16 nodes" in summary(model)
    assert "differ only in case" in summary(model)


def test_a_row_that_is_repeated_exactly_is_harmless():
    report = fitted(INPUTS / "nodes_row_twice.csv").report
    assert report["node_tables"] == {"rows": 16, "nodes": 16, "matched": 16}


def test_dates_of_nodes_are_dates():
    nodes, _ = read(INPUTS / "nodes_dates.csv")
    founded = nodes["feature_1"][nodes["id"].index("Ashley")]
    assert founded == pd.Timestamp("1951-02-14").timestamp()


def test_a_graph_gives_the_attributes_of_its_nodes(tmp_path):
    graph = nx.read_graphml(graphml := INPUTS / "node_attributes.graphml")
    nx.write_gexf(graph, gexf := tmp_path / "graph.gexf")
    for source in (graphml, gexf, graph):
        report = signedspark.fit(source, node_table=source).report
        assert (report["model"]["attributes"], report["node_tables"]["matched"]) == (["bank"], 16)


def test_too_wide_a_table_is_refused_by_its_header():
    wide = pd.DataFrame(np.zeros((2, limits.MAX_ATTRIBUTES + 1))).add_prefix("x").assign(id=[1, 2])
    with pytest.raises(InputError, match="501 attributes, and a model takes up to 500"):
        fitted(wide)


@pytest.mark.parametrize("other", ["RED", "red.", "\uff52\uff45\uff44"])
def test_two_spellings_of_a_category_or_an_id_are_named(other, tmp_path):
    path = write(tmp_path, f"id,team\nAshford,red\nAshley,{other}\nAshton,blue\n")
    warnings = signedspark.fit(INPUTS / "two_days.csv", node_table=path).report["warnings"]
    assert any("different categories" in it and repr(other) in it for it in warnings)
    edges = pd.DataFrame({"src": ["red", other], "dst": "blue", "sign": 1})
    warnings = signedspark.inspect(edges).report["warnings"]
    assert any("different nodes" in it and repr(other) in it for it in warnings)


def test_a_column_without_a_name_is_not_dropped_in_silence(tmp_path):
    path = write(tmp_path, "Who,,What\nid,age,team\nAshford,30,red\nAshley,40,blue\n")
    warnings = signedspark.fit(INPUTS / "two_days.csv", node_table=path).report["warnings"]
    assert any("column 2 has no name" in it and "two rows" in it for it in warnings)
