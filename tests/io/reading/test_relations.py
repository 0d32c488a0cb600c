"""Pajek and UCINET, whose files may hold two modes and several relations."""

import networkx as nx
import numpy as np
import pytest

from signedspark.errors import InputError
from tests.io.reading.helpers import (
    INPUTS,
    MATRIX,
    TREE_EDGES,
    TREE_ROWS,
    TREES,
    lines,
    read,
    signed_pairs,
    six_trees,
    triples,
    warns,
    write,
)

NUMBERS = lines([(a + 1, b + 1, s) for a, b, s in TREE_EDGES], "{} {} {}\n")
VERTICES = "*Vertices 6\n" + lines(enumerate(TREES, 1), '{} "{}" 0.1 0.2 0.5 ic Red\n')
NAMES = ",".join(TREES)
LABELS = f"labels:\n{NAMES}\n"


def grid(row=lambda i, cells: cells):
    return "".join(" ".join(map(str, row(i, cells))) + "\n" for i, cells in enumerate(MATRIX))


FORMS = {
    "project": (INPUTS / "pajek_partition.paj").read_text()
    + "*Vector v\n*Vertices 6\n"
    + "1\n" * 6,
    "drawn": VERTICES + "*Arcs\n*Edges\n" + NUMBERS.replace("\n", ' c Blue l "a b" [1-3]\r\n'),
    "lists": VERTICES + "*Arcslist\n1 2 -3 6\n2 -3 5\n*Edgeslist\n3 4\n4 -5 -6\n5 6\n",
    "matrix": VERTICES + "*Matrix\n" + grid(),
    "by label": VERTICES + "*arcs\n" + lines(TREE_ROWS, "{} {} {}\n"),
    "dl edges": (INPUTS / "dl_edgelist.dl").read_text(),
    "dl numbered": f"DL n = 6, format = el1\n{LABELS}data:\n{NUMBERS}",
    "dl late format": f"dl n=6\n{LABELS}format=edgelist1\ndata:\n{NUMBERS}",
    "dl full": f"dl n 6\n{LABELS}data:\n{grid()}",
    "dl rows and columns": f"dl nr=6 nc=6\nrow {LABELS}col {LABELS}data:\n{grid()}",
    "dl embedded": f"dl n=6 labels embedded\ndata:\n{NAMES}\n" + grid(lambda i, c: [TREES[i], *c]),
    "dl lower": f"dl n=6 format=lowerhalf\n{LABELS}data:\n" + grid(lambda i, c: c[: i + 1]),
    "dl upper": f"dl n=6 format=uh diagonal=absent\n{LABELS}data:\n"
    + grid(lambda i, c: c[i + 1 :]),
    "dl no diagonal": f"DL N=6\nFORMAT = FULLMATRIX DIAGONAL ABSENT\nLABELS:\n{NAMES}\nDATA:\n"
    + grid(lambda i, c: np.delete(c, i)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_graph(tmp_path, form):
    result = read(write(tmp_path, FORMS[form]))
    assert (signed_pairs(result), result.warnings) == (six_trees(), [])


@pytest.mark.parametrize(
    "text",
    [
        VERTICES + '*Arcs :1 "old"\n1 2 -1\n*Arcs :2 "new"\n' + NUMBERS,
        VERTICES
        + '*Arcs :1 "old"\n*Arcs :2 "new"\n*Arcs\n1: 1 2 -1\n'
        + "".join(f"2: {line}\n" for line in NUMBERS.splitlines()),
        f"*Network old\n*Vertices 2\n*Arcs\n1 2 -1\n*Network new\n{VERTICES}*Edges\n{NUMBERS}",
        f"dl n=6 nm=2 format=el1\n{LABELS}matrix labels:\nold,new\ndata:\n1 2 -1\n!\n{NUMBERS}",
        f'dl n=6 nm=2\n{LABELS}level labels:\n"old"\n"new"\ndata:\n{"1 " * 36}\n{grid()}',
    ],
)
def test_one_of_several_relations_must_be_chosen(tmp_path, text):
    path = write(tmp_path, text)
    with pytest.raises(InputError, match=r"'old', 'new'.*--sheet"):
        read(path)
    for sheet in ("NEW", 2):
        assert signed_pairs(read(path, sheet=sheet)) == six_trees()
    with pytest.raises(InputError, match="no relation 'newer'"):
        read(path, sheet="newer")


def test_a_file_of_one_relation_is_not_read_under_another_name():
    assert signed_pairs(read(INPUTS / "pajek_partition.paj", sheet="demo")) == six_trees()
    with pytest.raises(InputError, match="one of 'demo'"):
        read(INPUTS / "pajek_partition.paj", sheet="groups")


def test_the_samples_with_several_relations():
    assert signed_pairs(read(INPUTS / "pajek_two_matrices.net", sheet="week 2")) == six_trees()
    with pytest.raises(InputError, match="'1', '2'"):
        read(INPUTS / "ucinet.dat")
    cells = np.loadtxt(INPUTS / "ucinet.dat", skiprows=38)[:16]
    clans = [f"clan{letter}" for letter in "ABCDEFGHIJKLMNOP"]
    expected = [(clans[i], clans[j], cells[i, j]) for i, j in np.argwhere(cells)]
    assert triples(read(INPUTS / "ucinet.dat", sheet="1")) == expected


@pytest.mark.parametrize(
    "text",
    [
        (INPUTS / "pajek_twomode.net").read_text(),
        "*Vertices 5 2\n*Edges\n1 3 1\n1 4 -1\n1 5 1\n2 3 -1\n2 4 1\n2 5 1\n",
        "dl nr=2, nc=3\ndata:\n1 -1 1\n-1 1 1\n",
        "dl nr=2 nc=3 format=edgelist2\ndata:\n1 1\n1 2 -1\n1 3\n2 1 -1\n2 2\n2 3\n",
        "dl nr=2 nc=3 format=el2 labels embedded\ndata:\na a\na b -1\na c\nb a -1\nb b\nb c\n",
        "dl nr=2 nc=3\nrow labels embedded\ncol labels embedded\n"
        "data:\nx y z\na 1 -1 1\nb -1 1 1\n",
        "%%MatrixMarket matrix array real general\n2 3\n1\n-1\n-1\n1\n1\n1\n",
    ],
)
def test_two_modes_stay_apart(tmp_path, text):
    result = read(write(tmp_path, text))
    src, dst, signs = zip(*triples(result), strict=True)
    assert (len(set(src)), len(set(dst)), len(signs), sum(signs)) == (2, 3, 6, 2)
    assert (result.report["two_mode"], result.warnings) == (True, [])
    as_one = read(write(tmp_path, text), bipartite=False)
    assert len(frozenset.union(*signed_pairs(as_one))) == 5
    assert "two_mode" not in as_one.report


def test_a_hyphen_within_a_neighbours_label_is_no_minus(tmp_path):
    text = '*Vertices 3\n1 "Li"\n2 "Jean-Luc"\n3 "Wu"\n*Arcslist\nLi Jean-Luc -Wu\n'
    assert triples(read(write(tmp_path, text))) == [("Li", "Jean-Luc", 1), ("Li", "Wu", -1)]


def test_relations_whose_names_differ_only_in_case_can_each_be_chosen(tmp_path):
    path = write(tmp_path, '*Vertices 3\n*Arcs :1 "R"\n1 2 -1\n*Arcs :2 "r"\n2 3 -1\n')
    assert [triples(read(path, sheet=name)) for name in "Rr"] == [[(1, 2, -1)], [(2, 3, -1)]]


def test_vertices_of_one_label_stay_apart(tmp_path):
    result = read(write(tmp_path, '*Vertices 3\n1 "Li"\n2 "Li"\n3 "Wu"\n*Arcs\n1 3 1\n2 3 -1\n'))
    assert triples(result) == [("Li (1)", "Wu", 1), ("Li (2)", "Wu", -1)]
    assert warns(result, "'Li'")


def test_missing_weights_attributes_and_lists_of_neighbours(tmp_path):
    assert sorted(signed_pairs(read(INPUTS / "pajek_nan.net")).values()) == [-1] * 4 + [0] + [1] * 5
    nx.write_pajek(nx.DiGraph([("a b", "c", {"sign": "foe"})]), tmp_path / "x.net")
    assert triples(read(tmp_path / "x.net")) == [("a b", "c", -1)]
    path = write(tmp_path, "dl n=3 format=nodelist1\ndata:\n1 2 3\n2\n3 2\n")
    assert triples(read(path, signs="optional")) == [(1, 2, 0), (1, 3, 0), (3, 2, 0)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (FORMS["matrix"][:-4], "truncated"),
        (FORMS["dl full"][:-4], "truncated"),
        (VERTICES + "*Arcs\n1 7 1\n", "line 9: '1 7 1'"),
        ("dl n=2 format=el1\ndata:\n1 3 1\n", "'3' is not a number from 1 to 2"),
        ("dl n=2 format=blockmatrix\ndata:\nrows 1 to 2\n", "'blockmatrix' is not read"),
    ],
)
def test_damage_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, text))
