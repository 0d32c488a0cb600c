"""Each feature and its column of the nodes, against a slow, direct computation."""

import itertools
from collections import defaultdict

import numpy as np
import pyarrow as pa
import pytest
from scipy.optimize import minimize

from signedspark.graph.arrays import NONE, Graph
from signedspark.model.features import factors
from signedspark.model.features import neighbour_lists as neighbours
from signedspark.model.features.attributes import Attribute, AttributeValues
from signedspark.model.features.factors import Factors
from signedspark.model.features.feature import rough_log
from signedspark.model.features.nearby import Nearby
from signedspark.model.features.neighbour_lists import NeighbourLists
from signedspark.model.features.shape import Degrees, Shape
from signedspark.model.features.times import Clock, Lifetimes
from signedspark.model.features.triangles import Triangles
from signedspark.model.node_table import Ends, NodeTable
from signedspark.model.propagation.labels import Labels, label_degrees
from signedspark.model.propagation.program import NodeInfo, rounds_of
from signedspark.tables.context import FIRST_CATEGORY
from signedspark.tables.frame import ArrowFrame
from signedspark.tables.joins import outer_join
from tests.model.networks import stats_of, trust

NODES, CLOCK = 40, Clock(1000.0, 500.0)
PAIRS = np.array(list(itertools.permutations(range(NODES), 2)))[::7]


@pytest.fixture(scope="module")
def labels():
    (_, src, dst), sign, _ = trust(NODES, 300, replies=0)
    random = np.random.default_rng(0)
    columns = {"src": np.int64(src), "dst": np.int64(dst), "sign": sign}
    columns["direction"] = random.integers(-1, 2, len(sign), np.int8)
    return pa.table(columns | {"time": 1000 + 500 * random.random(len(sign)).round(2)})


def aggregated(aggregation, edges):
    """From shares of the rows, as Spark would send them, with a row for each node."""
    partials = [aggregation.partial(edges.take(np.arange(it, len(edges), 3))) for it in (2, 0, 1)]
    total = aggregation.merge(pa.concat_tables([aggregation.partial(edges.slice(0, 0)), *partials]))
    assert total.equals(aggregation.merge(aggregation.partial(edges)))
    return ArrowFrame(total).lookup(pa.table({"id": range(NODES)}))


def described(feature, nodes, pairs=PAIRS, **context):
    no = np.zeros(len(pairs), np.int8)
    prepared = feature.prepare(NodeTable(nodes))
    columns = feature.transform(prepared, Ends(*pairs.T.copy(), no + 1, no), context)
    return dict(zip(feature.columns, np.float32(columns), strict=True))


def at_each_node(labels):
    """For each of its labels: the other end, the sign, the time, and whether it gave and got."""
    found = defaultdict(list)
    for src, dst, sign, way, time in zip(*labels.to_pydict().values(), strict=True):
        found[src].append((dst, sign, time, way >= 0, way <= 0))
        found[dst].append((src, sign, time, way <= 0, way >= 0))
    return found


def test_shape_counts_each_nodes_edges_by_their_way(labels):
    nodes, own = aggregated(Degrees(), labels), at_each_node(labels)
    features = described(Shape(), nodes)
    for way, roles in {"out": (True, False), "in": (False, True), "mutual": (True, True)}.items():
        expected = [sum(it[3:] == roles for it in own[node]) for node in PAIRS[:, 1]]
        assert np.rint(np.expm1(features[f"receiver_edges_{way}"])).tolist() == expected


def test_a_nodes_lifetime_ends_with_its_last_edge(labels):
    nodes, own = aggregated(Lifetimes(), labels), at_each_node(labels)
    assert nodes["last_time"].to_pylist() == [max(it[2] for it in own[v]) for v in range(NODES)]


def test_triangles_are_counted_by_their_two_signs(labels):
    features, own = (
        described(Triangles(), aggregated(NeighbourLists(), labels)),
        at_each_node(labels),
    )
    for name, signs in {"friends": (1, 1), "friend_foe": (1, -1), "foes": (-1, -1)}.items():
        count = [
            sum(a[0] == b[0] and (a[1], b[1]) == signs for a in own[src] for b in own[dst])
            for src, dst in PAIRS
        ]
        assert features[f"triangles_{name}"] == pytest.approx(rough_log(1.0 + np.array(count)))


def with_times(labels):
    return outer_join([aggregated(it, labels) for it in (NeighbourLists(CLOCK), Lifetimes())])


def test_labels_are_weighed_by_their_nearness_in_time(labels):
    time, own = np.full(len(PAIRS), 1250.0), at_each_node(labels)
    features = described(Nearby(*CLOCK, 0.5), with_times(labels), time=time)
    weight = [
        sum(1.5 / (1.5 + abs(it[2] - 1250)) for it in own[dst] if it[4] and it[0] != src)
        for src, dst in PAIRS
    ]
    expected = rough_log(1 + np.array(weight))
    assert features["receiver_near_1_got_count"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("most", [256, 6])
@pytest.mark.parametrize("feature", [Triangles(), Nearby(*CLOCK, 0.5)], ids=type)
def test_no_list_shows_a_pair_its_own_label(labels, feature, most, monkeypatch):
    monkeypatch.setattr(neighbours, "MOST_ENTRIES", most)
    ends = np.column_stack([labels["src"], labels["dst"]])

    def features(flipped):
        sign = np.where(np.arange(len(labels)) == flipped, -1, 1) * labels["sign"]
        nodes = with_times(labels.set_column(2, "sign", [np.int8(sign)]))
        return np.column_stack(
            [*described(feature, nodes, ends, time=labels["time"].to_numpy()).values()]
        )

    honest, others_moved = features(None), False
    for row in range(0, len(labels), 15):
        changed = features(row)
        assert np.array_equal(changed[row], honest[row])
        others_moved |= not np.array_equal(changed, honest)
    assert others_moved


def test_an_unseen_end_has_no_triangles_and_no_past(labels):
    pairs, nodes = np.array([[NONE, 3], [NONE, NONE]]), with_times(labels)
    assert not np.any([*described(Triangles(), nodes, pairs).values()])
    near = described(Nearby(*CLOCK, 0.5), nodes, pairs, time=np.array([1200, np.nan]))
    assert np.isfinite([*near.values()]).all()
    assert not near["giver_near_1_gave_count"].any()


def test_factors_come_near_the_least_penalised_loss():
    random = np.random.default_rng(0)
    src, dst = np.nonzero(random.random((40, 40)) < 0.7)
    taste, kind = random.normal(size=(2, 40, 2))
    sign = np.sign((taste[src] * kind[dst]).sum(axis=1)).astype(np.int8)
    labels = Labels(Graph(80, np.int32(src), np.int32(dst + 40)), sign, np.ones(len(sign), np.int8))
    stats, nodes = stats_of(labels), NodeInfo(label_degrees(labels))
    base = np.log(stats.base_rate / (1 - stats.base_rate))

    def loss(flat):
        one, other = flat.reshape(2, 40, -1)
        log_odds = base + one[:, :1] + other[:, 0] + one[:, 1:] @ other[:, 1:].T
        return np.logaddexp(0, -sign * log_odds[src, dst]).sum() + 2 * flat @ flat

    start = Factors().start(nodes, stats, random)
    (found,) = Factors().run(start, (), labels, nodes, rounds_of(stats, 14))[0].rows
    assert not found[40:, : factors.WIDTH].any()
    least = minimize(loss, random.normal(0, 0.3, 2 * 40 * 4), method="L-BFGS-B").fun
    assert loss(np.append(found[:40, :16], found[40:, 16:])) == pytest.approx(least, rel=0.02)


def test_an_attribute_reads_numbers_categories_gaps_and_new_values():
    red, blue, new = FIRST_CATEGORY * np.array([1.1, 1.2, 1.3])
    seen = np.array([*[red] * 30, *[blue] * 10, *range(101), np.nan])
    sign = np.where(seen == blue, -1, 1)
    attribute = (
        Attribute("it", "a", False)
        .with_scales(seen)
        .encoded(AttributeValues(seen, seen, sign == 0, sign))
    )
    asked = np.array([red, blue, new, np.nan, -5, 50, 2.0**999])
    features = described(attribute, pa.table({}), np.zeros((7, 2), int), a=asked)
    assert features["edge_a_rank"].tolist() == [0, 0, 0, 0, -1, 0, 1]
    assert features["edge_a_missing"].tolist() == [0, 0, 0, 1, 0, 0, 0]
    assert features["edge_a_rate"][0] > 0 > features["edge_a_rate"][1]
    assert features["edge_a_rate"][2] == features["edge_a_rate"][5]
