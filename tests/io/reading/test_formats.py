"""Formats other than one delimited file."""

import decimal

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io

from signedspark.errors import InputError
from signedspark.io.locations import local_paths
from signedspark.io.reading.edges import local_size
from tests.io.reading.helpers import NAMED, NUMBERED, lines, read, triples, warns, write
from tests.io.reading.samples import CSV, FILES, GRAPH, MARKET, TABLE, saved, tarred, workbook


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_edges(tmp_path, name):
    assert sorted(triples(read(write(tmp_path, FILES[name], name)))) == sorted(NAMED)


@pytest.mark.parametrize(
    "name", [n for n in FILES if n not in ("edges.csv", "edges.sif", "edges.net")]
)
def test_a_truncated_file_is_refused_by_name(tmp_path, name):
    cut = 12 if name.startswith("matrix") else len(FILES[name]) // 5
    with pytest.raises(InputError, match=name):
        read(write(tmp_path, FILES[name][:-cut], name))


def test_a_tar_cut_between_its_members_is_refused(tmp_path):
    whole = tarred({"a.csv": CSV, "b.csv": CSV}, "w")
    assert len(read(write(tmp_path, whole, "x.tar")).table) == 8
    with pytest.raises(InputError, match="truncated"):
        read(write(tmp_path, whole[:1024], "x.tar"))


def test_matrix_market_size_line_is_not_an_edge_and_must_hold(tmp_path):
    assert triples(read(write(tmp_path, MARKET))) == NUMBERED
    with pytest.raises(InputError, match="promises 4 entries, and it has 3"):
        read(write(tmp_path, MARKET[:-7]))


@pytest.mark.parametrize("symmetric", [False, True])
def test_dense_matrix_market_matches_scipy(tmp_path, symmetric):
    matrix = np.random.default_rng(0).integers(-1, 2, (5, 5))
    matrix = matrix + matrix.T if symmetric else matrix
    stored = np.tril(matrix) if symmetric else matrix
    found = triples(read(write(tmp_path, saved(lambda out: scipy.io.mmwrite(out, matrix)))))
    assert sorted(found) == [(i + 1, j + 1, stored[i, j]) for i, j in np.argwhere(stored)]


def test_sif_lines_have_many_targets_and_names_with_spaces(tmp_path):
    path = write(tmp_path, "gene a\t-1\tgene b\tc\nlone gene\nc\t1\tgene a\n", "x.SIF")
    assert triples(read(path)) == [
        ("gene a", "gene b", -1),
        ("gene a", "c", -1),
        ("c", "gene a", 1),
    ]


def test_a_sign_in_the_middle_is_found_without_the_extension(tmp_path):
    assert triples(read(write(tmp_path, lines(NAMED, "{0} {2:g} {1}\n")))) == NAMED


def test_pajek_may_have_both_sections_and_no_vertex_lines(tmp_path):
    text = "% c\n*Vertices 4\n*Arcs\n1 2 1\n2 3 -1\n*Edges\n3 1 1\n1 4 -1\n"
    assert sorted(triples(read(write(tmp_path, text)))) == sorted(NUMBERED)
    with pytest.raises(InputError, match="3 1 maybe"):
        read(write(tmp_path, text.replace("3 1 1", "3 1 maybe")))


def test_weights_that_a_format_leaves_out_have_their_default(tmp_path):
    expected = [("a", "b", 1.0), ("b", "c", -1.0)]
    assert (
        triples(read(write(tmp_path, '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Arcs\n1 2\n2 3 -1')))
        == expected
    )
    graph = nx.DiGraph([("n0", "n1"), ("n1", "n2", {"sign": -1})], edge_default={"sign": 1})
    nx.set_node_attributes(graph, {"n0": "a", "n1": "b", "n2": "c"}, "name")
    nx.write_graphml(graph, tmp_path / "x.graphml")
    assert triples(read(tmp_path / "x.graphml")) == expected


def test_a_table_of_nodes_among_the_files_is_pointed_out(tmp_path):
    write(tmp_path, "Source,Target,Weight\n1,2,-1\n", "edges.csv")
    write(tmp_path, "Id,Label\n1,Ann\n2,Bob\n", "nodes.csv")
    assert warns(read(tmp_path, signs="ignored"), "nodes.csv has no sign")


def test_gml_keeps_repeated_pairs(tmp_path):
    edge = "edge [ source 1 target 2 value {} ]\n"
    text = f"graph [ node [ id 1 ] node [ id 2 ] {edge.format(2)} {edge.format(-1)} ]"
    assert triples(read(write(tmp_path, text))) == [(1, 2, 2.0), (1, 2, -1.0)]


def test_json_lines_keep_ids_as_written_and_name_bad_lines(tmp_path):
    text = (
        '{"src": 12345678901234567890, "dst": "2024-01-02"}\n\n'
        '{"src": "007", "dst": 7, "sign": false}\nnonsense\n'
    )
    result = read(write(tmp_path, text), skip_bad_rows=True)
    assert triples(result) == [("12345678901234567890", "2024-01-02", 0), ("007", "7", -1)]
    assert result.bad_rows["line"].to_pylist() == [4]


@pytest.mark.parametrize(
    "text", ["[[1, 2], [2, 3]]", "[1,2]\n[2,3]\n", "// edges\n" + '{"src":1,"dst":2}\n' * 3]
)
def test_json_is_never_split_on_its_commas(tmp_path, text):
    with pytest.raises(InputError, match="JSON"):
        read(write(tmp_path, text), signs="ignored")


def test_a_workbook_of_several_sheets_needs_one_chosen(tmp_path):
    path = write(tmp_path, workbook(A=NUMBERED, B=NAMED), "x.xlsx")
    with pytest.raises(InputError, match="--sheet"):
        read(path)
    assert triples(read(path, sheet="a")) == NUMBERED
    headed = workbook(
        Nodes=[["id", "name"]], Links=[["src", "dst", "sign"], *NAMED, ["a", "b", "eh"]]
    )
    with pytest.raises(InputError, match=r"\[Links\] row 6"):
        read(write(tmp_path, headed, "x.xlsx"))


def test_a_folder_or_glob_is_one_table_whatever_each_files_form(tmp_path):
    folder = tmp_path / "parts [1]"
    write(folder, "src,dst,sign\n" + lines(NUMBERED), "_a.csv")
    write(folder, "sign;to;from\n" + lines(NAMED, "{2:g};{1};{0}\n"), "b.csv")
    for name in ("empty.csv", "_SUCCESS", ".b.csv.crc"):
        write(folder, "", name)
    write(folder, "About these files", "README.md")
    expected = [(str(a), str(b), w) for a, b, w in NUMBERED] + NAMED
    result = read(folder)
    assert triples(result) == expected
    assert "README.md" in result.warnings[0]
    assert triples(read(f"{tmp_path}/*/*.csv")) == expected
    assert triples(read(folder.as_uri())) == expected


def test_a_part_with_no_header_is_not_read_in_another_order(tmp_path):
    write(tmp_path, "target,source,sign\n" + lines(NAMED), "xaa")
    write(tmp_path, lines(NAMED), "xab")
    with pytest.raises(InputError, match="xab has no header"):
        read(tmp_path)


def test_parquet_gains_the_columns_that_its_folders_name(tmp_path):
    pq.write_to_dataset(TABLE, tmp_path, partition_cols=["weight"])
    assert sorted(triples(read(tmp_path))) == sorted(NAMED)


@pytest.mark.parametrize(
    ("entry", "message"), [("_delta_log", "Delta"), ("_temporary", "not finished")]
)
def test_folders_whose_files_are_not_the_table_are_refused(tmp_path, entry, message):
    write(tmp_path, FILES["edges.parquet"], "part-0.parquet")
    write(tmp_path, "{}", f"{entry}/0.json")
    with pytest.raises(InputError, match=message):
        read(tmp_path)


def test_a_uri_is_read_through_arrows_file_system(tmp_path, request):
    write(tmp_path, CSV, "bucket/a.csv")
    write(tmp_path, FILES["edges.parquet"], "bucket/b.parquet")
    with pytest.raises(InputError, match="mounted path"):
        read("store://bucket")
    request.getfixturevalue("store")
    assert triples(read("store://bucket/")) == NAMED * 2
    assert triples(read("store://bucket/*.csv")) == triples(read("store://bucket/a.csv")) == NAMED


def test_sizes_and_paths_are_known_for_local_files_only(tmp_path):
    path = write(tmp_path, CSV)
    assert (local_size(path), local_paths(f"{tmp_path}/*")) == (len(CSV), [path])
    for other in ("table:a.b", "store://bucket/x", TABLE):
        assert (local_size(other), local_paths(other)) == (None, [])


@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        (pa.array([1.0, 2.0]), [1, 2]),
        (pa.array([1, 2], pa.int8()), [1, 2]),
        (pa.array([1, 2], pa.uint64()), [1, 2]),
        (pa.array([1, 2**64 - 1], pa.uint64()), ["1", str(2**64 - 1)]),
        (pa.array([decimal.Decimal("1.00"), decimal.Decimal("20.00")]), [1, 20]),
        (pa.array(["1", "2"], pa.large_string()), [1, 2]),
        (pa.array(["007", " b"]).dictionary_encode(), ["007", " b"]),
        (pa.array([b"a", b"b"]), ["a", "b"]),
    ],
)
def test_ids_of_any_type(tmp_path, ids, expected):
    pq.write_table(pa.table({"src": ids, "dst": [5, 6], "sign": [True, False]}), tmp_path / "x")
    table = read(tmp_path / "x").table
    assert table["src"].to_pylist() == expected
    assert table["dst"].type == table["src"].type
    assert table["weight"].to_pylist() == [1, -1]


@pytest.mark.parametrize(
    ("bad", "reason"),
    [(None, "src is missing"), (0.5, "exact integer"), (2.0**60, "exact integer")],
)
def test_unusable_typed_ids_are_bad_rows(bad, reason):
    with pytest.raises(InputError, match=f"row 2: .*{reason}"):
        read(pa.table({"src": [1.0, bad], "dst": [2, 3], "sign": [1, -1]}))


def test_pandas_frames_of_every_shape():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(NAMED, columns=["src", "dst", "sign"])
    for shaped in (
        frame,
        frame.set_index(["src", "dst"]),
        frame.astype("category"),
        pd.DataFrame(NAMED),
    ):
        assert triples(read(shaped)) == NAMED
    assert sorted(triples(read(nx.to_pandas_adjacency(GRAPH)))) == sorted(NAMED)
    assert triples(read(pd.DataFrame(NUMBERED[:3]))) == NUMBERED[:3]
    mixed = pd.DataFrame({"src": [1, "x", 10**20], "dst": [2, 3, 4], "sign": ["+", -1, None]})
    assert triples(read(mixed)) == [("1", "2", 1), ("x", "3", -1), (str(10**20), "4", 0)]


def test_networkx_graphs_keep_parallel_edges_and_unknown_signs():
    graph = nx.MultiGraph([(1, 2, {"sign": -1}), (1, 2, {"sign": "+"}), (2, 3)])
    assert triples(read(graph)) == [(1, 2, -1), (1, 2, 1), (2, 3, 0)]
    assert triples(read(nx.grid_graph([2, 1]), signs="optional")) == [("(0, 0)", "(0, 1)", 0)]
    with pytest.raises(InputError, match="read alike"):
        read(nx.Graph([(7, "7")]))


@pytest.mark.parametrize("source", [42, None, TABLE.slice(0, 0), nx.Graph()])
def test_what_holds_no_edges_is_refused(source):
    with pytest.raises(InputError, match="edges"):
        read(source)
