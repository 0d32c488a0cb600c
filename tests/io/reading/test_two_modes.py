"""When the reader takes the ends for two sets of nodes, and which way round."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from signedspark.errors import InputError
from tests.io.reading.helpers import INPUTS, lines, read, triples, warns, write

CELLS = np.array([[1, -1, 0, 1, -1], [-1, 1, 1, 0, 1], [0, 1, -1, -1, 0]])
CELL_EDGES = [(i, j, CELLS[i, j]) for i, j in np.argwhere(CELLS)]
MARKET = "%%MatrixMarket matrix coordinate real general\n2 3 3\n1 1 1\n2 1 -1\n1 3 1\n"


def modes(source, **options):
    result = read(source, **options)
    return result.report.get("two_mode", False), result.warnings


def test_a_file_that_says_so_has_two_modes_unless_the_user_denies_it(tmp_path):
    for source in (INPUTS / "out.konect_bip", write(tmp_path, MARKET)):
        assert modes(source) == (True, [])
        assert modes(source, bipartite=False) == (False, [])
    assert triples(read(write(tmp_path, MARKET))) == [(1, 1, 1), (2, 1, -1), (1, 3, 1)]


def test_names_of_two_kinds_point_to_the_option():
    source = INPUTS / "user_item.csv"
    assert not modes(source)[0] and warns(read(source), "pass --bipartite")
    assert modes(source, bipartite=True) == (True, [])
    assert modes(source, bipartite=False) == (False, [])


def test_pajek_edges_run_from_the_first_mode(tmp_path):
    text = '*Vertices 4 2\n1 "a"\n2 "b"\n3 "a"\n4 "c"\n*Edges\n3 1 1\n4 2 -1\n'
    assert triples(read(write(tmp_path, text))) == [("a", "a", 1), ("b", "c", -1)]
    with pytest.raises(InputError, match=r"vertices 1 and 2.*--no-bipartite"):
        read(write(tmp_path, text + "2 1 1\n"))


def test_a_bare_matrix_that_is_not_square_needs_the_option(tmp_path):
    path = write(tmp_path, lines(CELLS, "{} {} {} {} {}\n"))
    assert triples(read(path, bipartite=True)) == CELL_EDGES
    with pytest.raises(InputError, match="--bipartite"):
        read(path)


def test_a_pivot_has_two_modes(tmp_path):
    path = write(tmp_path, pd.DataFrame(CELLS).rename_axis("userId").to_csv())
    for source in (path, pd.DataFrame(CELLS)):
        assert (triples(read(source)), modes(source)[0]) == (CELL_EDGES, True)


def test_the_option_makes_no_matrix_of_a_few_edges(tmp_path):
    edges = [(0, 0, 1), (0, 1, -1), (1, 0, -1), (1, 1, 1)]
    path = write(tmp_path, "user,item,sign\n" + lines(edges))
    assert triples(read(path, bipartite=True)) == edges


def test_a_graph_is_oriented_by_its_nodes_modes(tmp_path):
    graph = nx.Graph()
    graph.add_weighted_edges_from([("ann", "tax", 1), ("bo", "tax", -1), ("bo", "park", 1)])
    with pytest.raises(InputError, match="attribute 'bipartite'"):
        read(graph, bipartite=True)
    nx.set_node_attributes(graph, {"ann": 0, "bo": 0, "tax": 1, "park": 1}, "bipartite")
    nx.write_graphml(graph, tmp_path / "votes.graphml")
    for source in (graph, tmp_path / "votes.graphml"):
        assert sorted(triples(read(source))) == [
            ("ann", "tax", 1),
            ("bo", "park", 1),
            ("bo", "tax", -1),
        ]
        assert modes(source) == (True, [])
