import random
import statistics
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest

import signedspark
from signedspark import InputError
from signedspark.engines.choice import EngineSettings, choose_engine
from signedspark.engines.protocol import Cleaning
from signedspark.tables import ids
from signedspark.tables.frame import ArrowFrame
from signedspark.tables.pairs import clean
from tests.tables import by_pair

NAMES = {
    "small": lambda node: node - 5,
    "huge": lambda node: (node - 20) * 2**58 + node,
    "text": lambda node: ("n", "é", "😀", "\uffee", "Z")[node % 5] + str(node),
}


def random_rows(seed, kind, count=300):
    draw, name = random.Random(seed), NAMES[kind]
    weights = ["0", "1", "-1", "0.1", "0.2", "-0.3", "5"]
    return [
        (name(draw.randrange(18)), name(draw.randrange(18)), draw.choice(weights))
        for _ in range(count)
    ]


def as_table(rows):
    src, dst, weight = zip(*rows, strict=True)
    return pa.table({"src": src, "dst": dst, "weight": [float(text) for text in weight]})


def by_the_rule(rows, directed):
    """The cleaning rule in exact arithmetic: pair -> (sign, direction), and the counts."""
    groups = defaultdict(list)
    for src, dst, weight in rows:
        if src != dst:
            pair = (src, dst) if directed or src < dst else (dst, src)
            groups[pair].append((Fraction(weight), 1 if pair == (src, dst) else -1))
    pairs, cancelled, conflicts = {}, 0, 0
    for pair, group in groups.items():
        weights, ways = zip(*group, strict=True)
        pairs[pair] = ((sum(weights) > 0) - (sum(weights) < 0), sum(set(ways)))
        cancelled += any(weights) and not sum(weights)
        conflicts += min(weights) < 0 < max(weights)
    signs, loops = [sign for sign, _ in pairs.values()], sum(src == dst for src, dst, _ in rows)
    return pairs, {
        "rows": len(rows),
        "nodes": len({node for pair in pairs for node in pair}),
        "edges": len(pairs),
        "positive": signs.count(1),
        "negative": signs.count(-1),
        "unknown": signs.count(0),
        "cancelled": cancelled,
        "conflicts": conflicts,
        "self_loops": loops,
        "merged": len(rows) - loops - len(pairs),
    }


@pytest.mark.parametrize("kind", NAMES)
@pytest.mark.parametrize("directed", [False, True])
def test_local_cleaning_follows_the_rule(kind, directed):
    for seed in range(30):
        rows = random_rows(seed, kind, count=5 + 15 * seed)
        pairs, counts = clean(as_table(rows), directed=directed)
        ends = [ids.decode(pairs.ids, end).to_pylist() for end in pairs.graph[1:]]
        found = list(
            zip(zip(*ends, strict=True), zip(pairs.sign, pairs.direction, strict=True), strict=True)
        )
        expected, expected_counts = by_the_rule(rows, directed)
        assert (found, counts) == (sorted(expected.items()), expected_counts)


@pytest.mark.parametrize(("kind", "directed"), [("huge", True), ("text", False)])
@pytest.mark.every_spark
def test_spark_cleaning_follows_the_rule(workspace, kind, directed):
    from signedspark.engines.spark.engine import SparkEngine

    engine, rows = SparkEngine(workspace), random_rows(1, kind, count=600)
    graph = engine.clean(ArrowFrame(as_table(rows)), Cleaning(directed=directed))
    pairs, counts = graph.edges().table, graph.counts
    found = {(row.src, row.dst): (row.sign, row.direction) for row in pairs.collect()}
    assert (found, counts) == by_the_rule(rows, directed)


def test_a_node_with_only_unknown_edges_is_not_among_the_signed_nodes():
    _, counts = clean(as_table([(1, 2, "1"), (2, 3, "0"), (4, 4, "1")]), known_only=True)
    assert (counts["nodes"], counts["edges"], counts["unknown"]) == (2, 1, 1)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [([(1, 1, "-1")], "every row is a self-loop"), ([(1, 2, "1"), (2, 1, "-1")], "known sign")],
)
def test_a_graph_with_nothing_left_is_refused(engine, rows, cause):
    with pytest.raises(InputError, match=cause):
        signedspark.evaluate(as_table(rows), **engine)


def test_only_plainly_written_integers_match_integer_ids():
    text = pa.array(["7", "-3", "007", "+7", "-0", "7\n", str(2**63 - 1), str(2**63), "x"])
    assert ids.as_type(text, pa.int64()).to_pylist() == [7, -3, *[None] * 4, 2**63 - 1, None, None]


def test_a_pair_carries_columns_by_their_rules(engine, tmp_path):
    options = EngineSettings(**engine, scratch=tmp_path)
    random, size = np.random.default_rng(0), 400
    columns = {end: random.integers(0, 12, size) for end in ("src", "dst")}
    columns |= {"weight": random.choice([-2.0, 1.0], size), "time": random.integers(0, 99, size)}
    columns["stars"] = pa.array(random.integers(1, 6, size), mask=random.random(size) < 0.8)
    columns["tag"] = pa.array(random.choice(["a", "b", "é"], size), mask=random.random(size) < 0.8)
    rules = {"weight": sum, "time": min, "stars": statistics.mean, "tag": max}
    groups = {}
    for row in (table := pa.table(columns)).to_pylist():
        groups.setdefault((min(row["src"], row["dst"]), max(row["src"], row["dst"])), []).append(
            row
        )

    def merged(group, name):
        values = [row[name] for row in group if row[name] is not None]
        return rules[name](values) if values else None

    expected = {
        pair: pytest.approx([merged(group, name) for name in rules])
        for pair, group in groups.items()
        if pair[0] != pair[1] and merged(group, "weight")
    }
    cleaning = Cleaning(True, carry=tuple((name, rule.__name__) for name, rule in rules.items()))
    graph = choose_engine(options, [], "as its files", None).clean(ArrowFrame(table), cleaning)
    found = by_pair(graph.edges().table)
    assert {pair: [row[name] for name in rules] for pair, row in found.items()} == expected
