"""The real GraphFrame class, which needs no jar under Spark Connect."""

import networkx as nx
import pytest

import signedspark
from tests.tables import rows

pytestmark = [
    pytest.mark.every_spark,
    pytest.mark.filterwarnings("error:The graph has an attribute"),
]


@pytest.fixture
def camps(spark):
    """Make a balanced GraphFrame in which every pair has a row in each direction."""
    graphframes = pytest.importorskip("graphframes", reason="it needs the extra `graphframes`")
    if ".connect." not in type(spark).__module__:
        pytest.skip("a classic GraphFrame needs its jar; set SIGNEDSPARK_TEST_SPARK=connect")

    def make(id_type, name):
        pairs = [*nx.gnm_random_graph(24, 150, seed=0).to_directed().edges, (3, 3)]
        edges = [(name(a), name(b), 1 - 2 * ((a - b) % 2), f"{a}>{b}") for a, b in pairs]
        return graphframes.GraphFrame(
            spark.createDataFrame([(name(n), n % 2) for n in range(25)], f"id {id_type}, camp int"),
            spark.createDataFrame(
                edges, f"src {id_type}, dst {id_type}, sign int, `a.note` string"
            ),
        )

    return make


def listed(frame):
    return sorted(map(tuple, frame.collect()))


@pytest.mark.parametrize(
    ("id_type", "name", "engine_name"),
    [
        ("int", int, "spark"),
        ("string", lambda node: f"e\u0301{node}", "spark"),
        ("string", str, "local"),
        ("double", float, "local"),
    ],
)
def test_predictions_go_on_its_own_edges(camps, id_type, name, engine_name):
    graph = camps(id_type, name)
    with signedspark.evaluate(graph, decoder="circuit", engine=engine_name) as result:
        assert type(result.graph) is type(graph)
        assert result.graph.vertices is graph.vertices
        assert result.graph.edges.dtypes[:4] == graph.edges.dtypes
        edges = listed(result.graph.edges)

    assert [edge[:4] for edge in edges] == listed(graph.edges)
    predicted = [edge for edge in edges if edge[4] is not None]
    assert len(predicted) == 2 * result.report["plan"]["test_edges"] > 0
    assert all(edge[2] == edge[4] == edge[5] for edge in predicted)


def test_predict_finds_the_graph_in_its_plan(camps):
    graph = camps("bigint", int)
    with signedspark.select(graph) as plan:
        answers = graph.edges.join(plan.queries.select("src", "dst"), ["src", "dst"])
        with signedspark.predict(plan, answers, decoder="circuit") as result:
            right = result.graph.edges.where("predicted_sign = sign")
            assert right.count() == 2 * plan.report["plan"]["test_edges"]


def test_scoring_repeats_no_edge_and_displaces_no_column(camps):
    graph = camps("int", int)
    model = signedspark.fit(graph, learner="clustering", engine="local")
    twice = graph.edges.union(graph.edges).withColumnRenamed("a.note", "P_Positive")
    result = signedspark.score(model, type(graph)(graph.vertices, twice))
    with result, pytest.warns(UserWarning, match="kept as 'input_P_Positive'"):
        edges = rows(result.graph.edges)
    assert len(edges) == 2 * 301
    assert all(edge["input_P_Positive"] == f"{edge['src']}>{edge['dst']}" for edge in edges)
    assert all(edge["predicted_sign"] == edge["sign"] for edge in edges)


def test_clusters_go_on_its_vertices(camps):
    graph = camps("string", str)
    with signedspark.cluster(graph) as result:
        assert result.graph.edges is graph.edges
        vertices = {row["id"]: (row["camp"], row["cluster"]) for row in rows(result.graph.vertices)}
    assert vertices.pop("24") == (0, None)  # it has no edge
    assert len(vertices) == 24
    assert set(vertices.values()) in ({(0, 0), (1, 1)}, {(0, 1), (1, 0)})
