"""A user's table of nodes."""

import pandas as pd
import pytest

from signedspark.api.inputs.node_tables import read_node_table
from signedspark.api.options.commands import FIT
from signedspark.api.run import Run
from signedspark.errors import InputError
from signedspark.io.reading import limits
from signedspark.tables.context import FIRST_CATEGORY
from tests.io.reading.helpers import write


def read(source, names=None, **options):
    with Run(FIT, {"out": None, "options": {"sep": "tab", "src": "a", **options}}) as run:
        nodes, names = read_node_table(run, source, names)
        return nodes.collect().sort_by("id").to_pydict(), names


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
        ("id,x\n1,1\n2,1\n1,1\n", None, "several rows for id 1"),
        ("id,mode,x\n1,src,1\n1,dst,1\n2,dst,1\n2,dst,1\n", None, "several rows for id 2"),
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
    frame = spark.sql("SELECT 1 id, 'dst' mode, 2.5 x FROM range(2)")
    with pytest.raises(InputError, match="several rows for id 1"):
        read(frame, engine="spark", bipartite=True)
