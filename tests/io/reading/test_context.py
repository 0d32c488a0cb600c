"""Times and features: what they become, and which columns may be named."""

import datetime as dt
import json

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import csv

from signedspark.errors import InputError
from signedspark.io.reading.values import PLAIN, read_attribute, read_times, rounding_errors
from signedspark.tables.context import FIRST_CATEGORY
from tests.io.reading.helpers import read, warns, write
from tests.io.reading.samples import FEATURES, NOON, TYPED

SECONDS = NOON.replace(tzinfo=dt.UTC).timestamp()


def coded(*cells, decimal="."):
    return read_attribute(pa.array(cells), "x", decimal, PLAIN).attribute.to_pylist()


def test_every_format_gives_the_same_floats(tmp_path):
    pq.write_table(TYPED, tmp_path / "e.parquet")
    csv.write_csv(TYPED, tmp_path / "arrow.csv")
    frame = TYPED.to_pandas()
    records = "\n".join(
        json.dumps(row, default=str)
        for row in pd.read_csv(tmp_path / "arrow.csv", dtype=str).to_dict("records")
    )
    graph = nx.DiGraph()
    graph.add_edges_from(
        (row.pop("src"), row.pop("dst"), row | {"size": size})
        for row, size in zip(TYPED.to_pylist(), (0.1, None, -3), strict=True)
    )
    files = [write(tmp_path, frame.to_csv(index=False)), write(tmp_path, records, "e.jsonl")]
    for source in (TYPED, frame, graph, tmp_path / "e.parquet", tmp_path / "arrow.csv", *files):
        result = read(source, time="When", features=FEATURES)
        assert result.table.drop_columns(["src", "dst", "weight"]).to_pydict() == {
            "time": [SECONDS, SECONDS + 86_400, -86_400],
            "feature_0": [0.1, None, -3],
            "feature_1": [1, 0, None],
            "feature_2": [172_800, None, 0],
            "feature_3": [*coded("red"), 7, None],
            "feature_4": [1.1, 2.3, None],
        }
        assert result.report["columns"]["time"] == "when"
        assert result.report["columns"]["features"] == FEATURES


def test_a_cell_does_not_depend_on_its_neighbours():
    cells = [
        "1",
        "007",
        "+2",
        ".5",
        "1e3",
        "1,234",
        "(5)",
        " 3 ",
        "inf",
        "-Infinity",
        "NaN",
        "1e999",
    ]
    cells += [
        "",
        "NA",
        "null",
        "red",
        "TRUE",
        "2024-01-31",
        "2024/01/31 12:00",
        "2024-02-30",
        "1-2-3",
    ]
    cells += ["9999-12-31", "1600-01-01 00:00:00.5"]
    cells += ["2024-01-31T12:00:00.25Z", "2024-01-31 13:00:00.250000000+0100", "0x1F", "1_0"]
    for decimal in ".,":
        alone = [coded(cell, decimal=decimal)[0] for cell in cells]
        assert coded(*cells, decimal=decimal) == alone
    assert alone[-4:-2] == [SECONDS, SECONDS]


def test_categories_have_codes_of_their_own_that_never_change():
    codes = np.array(coded(*(f"kind {i}" for i in range(5000))))
    assert len(set(codes)) == 5000
    assert ((codes >= FIRST_CATEGORY) & (codes < 2 * FIRST_CATEGORY)).all()
    assert len(set(coded("Zo\u00eb", "Zoe\u0308", " Zo\u00eb "))) == 1
    assert max(coded(1e308, float("inf"))) < FIRST_CATEGORY
    assert coded("red")[0].hex() == "0x1.7cd784ec587f1p+1000"  # Stored models hold these codes.


@pytest.mark.parametrize(
    "kind", [pa.int64(), pa.uint64(), pa.string(), pa.timestamp("ns"), pa.decimal128(25, 0)]
)
def test_times_that_one_float_cannot_tell_apart_keep_their_order(kind):
    ticks = 1_700_000_000 * 10**9 + np.random.default_rng(0).permutation(2000) - 1000
    cells = pa.array(ticks).cast(kind)
    for column in (cells, cells.cast(pa.string())):
        seconds = (times := read_times(column, "x")).seconds
        assert len(set(seconds)) < 100
        assert (np.lexsort([rounding_errors(column, times), seconds]) == np.argsort(ticks)).all()


def test_text_among_numbers_is_pointed_out_unless_it_means_missing(tmp_path):
    text = "src,dst,sign,kg,kind\na,b,1,\uff11.\uff15,red\nb,c,-1,#DIV/0!,NA\n"
    result = read(write(tmp_path, text), features=["kg", "kind"])
    assert (result.table["feature_0"].to_pylist(), result.warnings) == ([1.5, None], [])
    result = read(write(tmp_path, text + "c,a,1,about 2,red\n"), features=["kg", "kind"])
    assert warns(result, "dates of 'kg' there is other text")


def test_a_decimal_comma_is_seen_in_the_features(tmp_path):
    path = write(tmp_path, "src;dst;sign;kg\na;b;1;1,250\nb;c;-1;0,5\n")
    assert read(path, features=["kg"]).table["feature_0"].to_pylist() == [1.25, 0.5]


@pytest.mark.parametrize(
    ("header", "asked", "message"),
    [
        ("src,dst,sign,x", {"features": ["sign"]}, "'sign', which is the sign"),
        ("src,dst,sign,x", {"features": ["sign"], "signs": "ignored"}, "which is the sign"),
        ("src,dst,rating,x", {"features": ["rating"]}, "which is the sign"),
        ("src,dst,rating,x", {"features": [3], "signs": "ignored"}, "which is the sign"),
        ("src,dst,y,x", {"features": ["y"], "sign": "y"}, "which is the sign"),
        ("src,dst,up,down", {"features": ["down"]}, "which is the against"),
        ("src,dst,sign,x", {"time": "sign"}, "--time names 'sign'"),
        ("src,dst,sign,x", {"time": "src"}, "which is the src"),
        ("user,item,sign,x", {"features": ["item"]}, "which is the dst"),
        ("", {"features": [3]}, "which is the sign"),
        ("src,dst,sign,x", {"features": ["x", 4]}, "'x' twice"),
        ("src,dst,sign,x", {"features": ["z"]}, "no 'z' column .columns found: 'src', 'dst'"),
    ],
)
def test_columns_with_another_role_are_refused(tmp_path, header, asked, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, f"{header}\n1,2,1,5\n2,3,-1,6\n"), **asked)


def test_a_feature_is_not_taken_for_the_sign(tmp_path):
    path = write(tmp_path, "src,dst,weight,verdict\n1,2,5,1\n2,3,6,-1\n")
    assert read(path, features=["weight"]).report["columns"]["sign"] == "verdict"
    path = write(tmp_path, "src,dst,weight\n1,2,5\n2,3,6\n")
    assert read(path, "ignored", features=["weight"]).table["feature_0"].to_pylist() == [5, 6]


def test_sources_without_such_columns_are_refused(tmp_path):
    with pytest.raises(InputError, match="no column for --time"):
        read(write(tmp_path, "a 1 b\nb -1 c\n", "x.sif"), time=4)
    with pytest.raises(InputError, match=r"'x' of the Arrow table holds list"):
        read(TYPED.append_column("x", pa.array([[1], [], []])), features=["x"])


def test_pairs_to_score_keep_their_own_columns_and_may_lack_times(tmp_path):
    asked = {"signs": "ignored", "keep_columns": True, "time": "time", "features": ["x"]}
    table = read(write(tmp_path, "src,dst,time,x\n1,2, 5,007\n2,3,,\n"), **asked).table
    assert table.drop_columns(["src", "dst"]).to_pydict() == {
        "signedspark_time": [5, None],
        "signedspark_feature_0": [7, None],
        "time": [" 5", ""],
        "x": ["007", ""],
    }
    table = read(write(tmp_path, "src,dst,x\n1,2,3\n"), **asked).table
    assert table.column_names == ["src", "dst", "signedspark_feature_0", "x"]
    with pytest.raises(InputError, match=r"no 'x' column .columns found: 'src', 'dst', 'time'"):
        read(write(tmp_path, "src,dst,time\n1,2,3\n"), **asked)
    with pytest.raises(InputError, match="line 2: time 'soon'"):
        read(write(tmp_path, "src,dst,time,x\n1,2,soon,3\n"), **asked)


@pytest.mark.parametrize(
    ("text", "candidate"),
    [
        ("1,2,5,1407470400\n2,3,-1,1376539200.5\n", 4),
        ("src,dst,sign,x,stamp\n1,2,1,3,1407470400000\n", "stamp"),
        ("src,dst,sign,year,seen\n1,2,1,3,2024-01-31\n", "seen"),
        ("src,dst,sign,created_at\n1,2,1,17\n", "created_at"),
        ("src,dst,sign,edge_id,amount,day\n1,2,1,1407470400,250,Monday\n", None),
        ("1,2,5,3\n2,3,-1,4\n", None),
    ],
)
def test_an_unused_column_of_times_is_pointed_out(tmp_path, text, candidate):
    path = write(tmp_path, text)
    assert read(path).report.get("time_candidate") == candidate
    assert "time_candidate" not in read(path, time=candidate).report
