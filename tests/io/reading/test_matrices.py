"""Matrices, however they name their nodes, and the tables that only look like one."""

import numpy as np
import pandas as pd
import pytest

from signedspark.errors import InputError
from signedspark.io.reading import limits
from tests.io.reading.helpers import (
    INPUTS,
    MATRIX,
    TREE_EDGES,
    TREES,
    UPPER,
    lines,
    read,
    signed_pairs,
    six_trees,
    triples,
    warns,
    write,
)
from tests.io.reading.samples import workbook

CELLS = {
    "symmetric": MATRIX,
    "upper": UPPER,
    "lower": UPPER.T,
    "correlations": MATRIX * 0.25 + np.eye(6),
    "uneven diagonal": UPPER + np.diag([1, 0, -1, 0, 1, 1]),
    "blanks": np.where(MATRIX, MATRIX, np.nan),
}


@pytest.mark.parametrize(
    ("name", "ids"),
    [("bare", range(6)), ("header_only", TREES), ("rownames_only", TREES)],
)
def test_the_sample_matrices(name, ids):
    assert signed_pairs(read(INPUTS / f"matrix_{name}.csv")) == six_trees(ids)


@pytest.mark.parametrize("cells", CELLS)
@pytest.mark.parametrize("ids", [TREES, range(6), range(1, 7), [17, 3, 99, 4, 250, 8]], ids=str)
def test_names_on_either_side_both_or_neither(tmp_path, cells, ids):
    frame = pd.DataFrame(CELLS[cells], index=ids, columns=ids)
    for header, index in np.ndindex(2, 2):
        text = frame.to_csv(header=bool(header), index=bool(index))
        expected = six_trees(ids if header or index else range(6))
        assert signed_pairs(read(write(tmp_path, text))) == expected, text
    for shaped in (frame, frame.reset_index(drop=True), frame.reset_index()):
        assert signed_pairs(read(shaped)) == six_trees(ids), shaped


def test_numpy_text_workbooks_and_bare_frames(tmp_path):
    np.savetxt(tmp_path / "m.txt", MATRIX)
    sheet = write(tmp_path, workbook(M=MATRIX.tolist()), "m.xlsx")
    for source in (tmp_path / "m.txt", sheet, pd.DataFrame(MATRIX), pd.DataFrame(UPPER)):
        assert signed_pairs(read(source)) == six_trees(range(6))
    assert signed_pairs(read(pd.DataFrame(MATRIX, index=TREES))) == six_trees()


@pytest.mark.parametrize(("header", "index"), list(np.ndindex(2, 2)))
def test_a_matrix_larger_than_the_sample(tmp_path, monkeypatch, header, index):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 1 << 14)
    cells = np.random.default_rng(0).choice([-1, 0, 1], (230, 230), p=[0.02, 0.95, 0.03])
    text = pd.DataFrame(cells).to_csv(header=bool(header), index=bool(index))
    assert triples(read(write(tmp_path, text))) == [
        (i, j, cells[i, j]) for i, j in np.argwhere(cells)
    ]
    with pytest.raises(InputError, match="truncated or not square"):
        read(write(tmp_path, "\n".join(text.splitlines()[:-1])))


@pytest.mark.parametrize(
    ("rows", "columns"),
    [
        (range(1, 7), ["X1", "X2", "X3", "X4", "X5", "X6"]),
        (
            ["Elm Park", "HLA-A", "7up", "if", "e", "f"],
            ["Elm.Park", "HLA.A", "X7up", "if.", "e", "f"],
        ),
        (TREES, ["V1", "V2", "V3", "V4", "V5", "V6"]),
    ],
)
def test_columns_that_r_respelled_are_the_rows_nodes(tmp_path, rows, columns):
    frame = pd.DataFrame(UPPER, index=rows, columns=columns)
    table = frame.to_csv(sep=" ", index_label=False)
    for source in (frame, write(tmp_path, frame.to_csv()), write(tmp_path, table, "t.txt")):
        assert signed_pairs(read(source)) == six_trees(rows)


@pytest.mark.parametrize("ids", [TREES, range(6)], ids=str)
@pytest.mark.parametrize("axes", [("src", "dst"), ("a", "b")])
def test_pivots_and_correlations(tmp_path, ids, axes):
    edges = pd.DataFrame([(ids[a], ids[b], s) for a, b, s in TREE_EDGES], columns=[*axes, "sign"])
    pivot = edges.pivot(index=axes[0], columns=axes[1], values="sign")
    whole = edges.pivot(index=axes[0], columns=axes[1])
    for source in (pivot, pivot.fillna(0), whole, write(tmp_path, pivot.to_csv())):
        result = read(source)
        assert signed_pairs(result) == six_trees(ids)
        assert warns(result, "two sets") == (axes[0] == "a")
    for count in (3, 6):
        data = np.random.default_rng(1).normal(size=(20, count))
        found = triples(read(pd.DataFrame(data, columns=ids[:count]).corr()))
        assert [edge[:2] for edge in found] == [(a, b) for a in ids[:count] for b in ids[:count]]
        assert [edge[2] for edge in found] == pytest.approx(np.corrcoef(data.T).ravel())


def test_two_sets_of_names_are_two_modes(tmp_path):
    frame = pd.DataFrame([[1, -1, 0], [0, 5, 1]], ["ann", "bo"], ["tax", "road", "park"])
    edges = [("ann", "tax", 1), ("ann", "road", -1), ("bo", "road", 5), ("bo", "park", 1)]
    for source in (frame, write(tmp_path, frame.to_csv())):
        result = read(source)
        assert (triples(result), result.report["two_mode"], result.warnings) == (edges, True, [])


def test_two_sets_of_the_same_numbers_are_not_merged_in_silence():
    ratings = pd.read_csv(INPUTS / "user_item.csv")
    pivot = ratings.pivot(index="userId", columns="movieId", values="rating")
    for frame in (pivot, pivot[:2]):
        assert (read(frame).report["two_mode"], read(frame).warnings) == (True, [])
    mended = read(pivot.add_prefix("m"))
    assert (len(signed_pairs(mended)), mended.warnings) == (6, [])


def test_a_comparison_makes_no_edge_of_an_empty_cell(tmp_path):
    path = write(tmp_path, ",a,b,c\na,0,5,3\nb,0,0,1\nc,,0,0\n")
    found = triples(read(path, positive=">=4", negative="<=2"))
    assert found == [("a", "b", 1), ("a", "c", 0), ("b", "c", -1)]


@pytest.mark.parametrize("cells", [MATRIX[:4], MATRIX[:, :4], abs(MATRIX[:5]), MATRIX[:4] * 0.3])
@pytest.mark.parametrize(("header", "index"), [(False, False), (True, False), (False, True)])
def test_an_oblong_matrix_is_refused_until_both_sides_are_named(tmp_path, cells, header, index):
    frame = pd.DataFrame(cells).add_prefix("c").rename(index="r{}".format)
    with pytest.raises(InputError, match="names above its columns and before its rows"):
        read(write(tmp_path, frame.to_csv(header=header, index=index)), signs="optional")
    assert len(read(write(tmp_path, frame.to_csv())).table) == np.count_nonzero(cells)


@pytest.mark.parametrize("top", ["", "who,whom,how\n", "src,dst,sign\n"])
def test_a_few_edges_are_never_a_matrix(tmp_path, top):
    rng = np.random.default_rng(0)
    for _ in range(60):
        edges = [(*rng.choice(5, 2, replace=False) + 1, s) for s in (1, -1, 1, -1)]
        edges = edges[: rng.integers(2, 5)]
        assert triples(read(write(tmp_path, top + lines(edges)))) == edges
        assert triples(read(pd.DataFrame(edges, index=rng.permutation(len(edges))))) == edges


FRAME = pd.DataFrame(MATRIX, TREES, TREES)
LAYOUTS = {
    "title": "Trees, 2020\n\n" + FRAME.to_csv(),
    "size line": "6 6\n" + FRAME.to_csv(header=False, sep=" "),
    "triangle": "".join(
        ",".join(map(str, [TREES[i], *MATRIX[i, : i + 1]])) + "\n" for i in range(6)
    ),
    "empty cells between tabs": FRAME.replace(0, np.nan).to_csv(sep="\t"),
    "plus and minus": FRAME.astype(str).replace({"1": "+", "-1": "-", "0": ""}).to_csv(index=False),
    "comments": "# trees\n" + FRAME.to_csv(header=False) + "#end\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_of_text(tmp_path, layout):
    result = read(write(tmp_path, LAYOUTS[layout]))
    assert (signed_pairs(result), result.warnings) == (six_trees(), [])
