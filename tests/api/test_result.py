"""Results go back out as what came in: pandas frames, or a NetworkX graph."""

import copy
import pickle
import random

import networkx as nx
import pandas as pd
import pyarrow as pa
import pytest

import signedspark
from signedspark import InputError


def camps(kind=nx.Graph, name=lambda node: node):
    """A balanced graph, its edges pointing either way, whose true signs any test can work out."""
    draw, graph = random.Random(0), kind(title="camps")
    graph.add_nodes_from((name(node), {"camp": node % 2}) for node in range(25))
    for ends in nx.gnm_random_graph(24, 150, seed=0).edges:
        a, b = draw.sample(ends, 2)
        graph.add_edge(name(a), name(b), sign=1 if (a - b) % 2 == 0 else -1, note=f"{a}>{b}")
    return graph


def as_frame(graph):
    return nx.to_pandas_edgelist(graph, "From", "To")[["From", "To", "sign", "note"]]


def contents(graph):
    return copy.deepcopy((graph.graph, list(graph.nodes(data=True)), list(graph.edges(data=True))))


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize(
    "name", [int, str, lambda node: (node, "x"), lambda node: f"e\u0301{node}"]
)
def test_a_graph_comes_back_with_predictions_on_its_own_edges(kind, name):
    graph = camps(kind, name)
    before = contents(graph)
    result = signedspark.evaluate(graph, decoder="circuit")

    assert type(result.graph) is kind
    assert contents(graph) == before
    predicted = [own for *_, own in result.graph.edges(data=True) if "predicted_sign" in own]
    assert len(predicted) == result.report["plan"]["test_edges"] > 0
    for own in predicted:
        assert own.pop("predicted_sign") == own.pop("circuit_sign") == own["sign"]
    assert contents(result.graph) == before


def test_parallel_edges_share_a_prediction_and_a_loop_has_none():
    graph = camps(nx.MultiDiGraph)
    graph.add_edges_from([(b, a, own) for a, b, own in graph.edges(data=True)])
    graph.add_edge(3, 3, sign=1)
    result = signedspark.evaluate(graph, decoder="circuit")
    predicted = nx.get_edge_attributes(result.graph, "predicted_sign")
    assert len(predicted) == 2 * result.report["plan"]["test_edges"]
    assert all(predicted[b, a, key] == sign for (a, b, key), sign in predicted.items())
    assert result.graph.edges[3, 3, 0] == {"sign": 1}


def test_predict_finds_the_graph_in_a_plan_or_is_given_it(tmp_path):
    graph = camps()
    plan = signedspark.select(graph, out=tmp_path / "plan")
    asked = [graph.edges[row["src"], row["dst"]]["sign"] for row in plan.queries.to_pylist()]
    answers = plan.queries.append_column("sign", pa.array(asked))

    at_once = signedspark.predict(plan, answers, decoder="circuit")
    later = signedspark.predict(tmp_path / "plan", answers, decoder="circuit")
    assert len(nx.get_edge_attributes(at_once.graph, "predicted_sign")) == 150 - len(asked)
    assert contents(later.annotate(graph)) == contents(at_once.graph)
    with pytest.raises(AttributeError, match=r"result.annotate\(graph\)"):
        _ = later.graph
    with pytest.raises(InputError, match="neither predictions nor clusters"):
        _ = plan.graph
    with pytest.raises(InputError, match="NetworkX graph or a GraphFrame; got Table"):
        later.annotate(answers)


def test_scores_keep_the_two_directions_of_a_pair_apart():
    edges = signedspark.generate(nodes=60, edges=900).edges.to_pandas()
    edges["sign"] = 1 - 2 * (edges["dst"] % 3 == 0)  # some nodes are distrusted by all
    pairs = nx.DiGraph([(a, b) for a in range(20, 28) for b in range(20, 28) if a != b])
    result = signedspark.score(signedspark.fit(edges), pairs)

    expected = {(r["src"], r["dst"]): r["p_positive"] for r in result.predictions.to_pylist()}
    assert nx.get_edge_attributes(result.graph, "p_positive") == expected
    assert any(p != expected[b, a] for (a, b), p in expected.items())


def test_a_directed_split_marks_only_the_direction_that_was_held_out():
    graph = camps(nx.DiGraph)
    graph.add_edges_from([(b, a, own) for a, b, own in graph.edges(data=True)])
    result = signedspark.evaluate(graph, train_share=0.7, learner="clustering")
    held_out = {(row["src"], row["dst"]) for row in result.predictions.to_pylist()}
    assert set(nx.get_edge_attributes(result.graph, "predicted_sign")) == held_out


def test_clusters_go_on_vertices_and_displace_no_attribute():
    graph = camps(name=str)
    nx.set_node_attributes(graph, "mine", "cluster")
    graph.nodes["0"]["input_cluster"] = "older"
    result = signedspark.cluster(graph)
    with pytest.warns(UserWarning, match="kept as 'input_input_cluster'"):
        nodes = result.graph.nodes

    assert len({(nodes[str(n)]["cluster"], nodes[str(n)]["camp"]) for n in range(24)}) == 2
    assert nodes["24"] == {"camp": 0, "input_input_cluster": "mine"}  # it has no edge
    assert nodes["0"]["input_cluster"] == "older"
    assert graph.nodes["1"]["cluster"] == "mine"


@pytest.mark.parametrize(
    "name",
    [int, str, lambda n: 2**60 + n, lambda n: f"e\u0301{n}", lambda n: n if n % 2 else f"n{n}"],
)
def test_pandas_tables_hold_the_users_own_ids(name):
    graph = camps(name=name)
    plan = signedspark.select(as_frame(graph))
    assert isinstance(plan.tables["plan"], pa.Table)
    assert plan.plan["load"].dtype == "Int32"

    pivots = plan.plan[["pivot_src", "pivot_dst"]].dropna()
    assert 0 < len(pivots) < len(plan.plan)
    assert all(graph.has_edge(*ends) for ends in pivots.itertuples(index=False))

    answers = plan.queries
    answers["sign"] = [graph.edges[e]["sign"] for e in zip(answers.src, answers.dst, strict=True)]
    predictions = signedspark.predict(plan, answers, decoder="circuit").predictions
    assert len(predictions) == 150 - len(answers)
    assert all(graph.edges[r.src, r.dst]["sign"] == r.sign for r in predictions.itertuples())
    assert set(signedspark.cluster(as_frame(graph)).clusters["id"]) == set(map(name, range(24)))


def test_pandas_labels_for_a_stored_plan_give_nullable_pandas(tmp_path):
    frame = as_frame(camps())
    signedspark.select(frame, out=tmp_path / "plan")
    result = signedspark.predict(tmp_path / "plan", frame.head(40), decoder="circuit")
    assert result.predictions["circuit_sign"].dtype == "Int8"
    missing = result.tables["predictions"]["circuit_sign"].null_count
    assert result.predictions["circuit_sign"].isna().sum() == missing > 0


def test_scores_align_with_the_rows_of_a_pandas_frame():
    frame = as_frame(camps(name=str)).astype({"From": "category"})
    model = signedspark.fit(frame, learner="clustering")
    pairs = frame.drop(columns="sign").sample(40, random_state=0).assign(id=7)
    scored = signedspark.score(model, pairs).predictions

    assert (scored["sign"] == frame.loc[pairs.index, "sign"]).all()
    assert scored["src"].tolist() == pairs["From"].tolist()
    assert scored["id"].tolist() == [7] * 40
    assert isinstance(signedspark.score(model, pa.table(pairs)).predictions, pa.Table)


@pytest.mark.every_spark
def test_pandas_comes_back_from_either_engine(engine):
    frame = as_frame(camps(name=str))
    with signedspark.evaluate(frame, decoder="circuit", **engine) as result:
        assert isinstance(result.predictions, pd.DataFrame)
        assert set(result.predictions["src"]) <= {*frame["From"], *frame["To"]}
        assert len(result.predictions) == result.report["plan"]["test_edges"]


def test_a_local_result_can_be_pickled():
    result = signedspark.evaluate(camps(), decoder="circuit")
    assert contents(pickle.loads(pickle.dumps(result)).graph) == contents(result.graph)


def test_scores_go_back_to_their_rows_when_some_were_skipped(engine):
    edges = signedspark.generate(nodes=30, edges=200).edges
    model, pairs = signedspark.fit(edges), edges.to_pandas().astype({"src": "Int64"})[::-1]
    expected = signedspark.score(model, pairs).predictions["p_positive"].copy()
    pairs.loc[[150, 3], "src"] = expected.loc[[150, 3]] = None
    with signedspark.score(model, pairs, skip_bad_rows=True, **engine) as scored:
        pairs["p"] = scored.predictions["p_positive"]
    assert pairs["p"].equals(expected)
