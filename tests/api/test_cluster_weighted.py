import collections
import json

import numpy as np
import pyarrow as pa
import pytest

import signedspark
from signedspark import InputError
from signedspark.cli import main
from tests.algorithms.clustering.oracles import is_bad, random_graph
from tests.tables import rows

# Counting would break the one enmity. By weight, it is cheaper to break both of a's friendships.
FEUD = "src,dst,weight\na,b,4\nc,a,0.75\na,c,-0.25\nb,c,-6\nb,d,3\nd,c,0.25\nd,e,2\ne,d,-2\n"


@pytest.fixture
def feud(tmp_path):
    (tmp_path / "feud.csv").write_text(FEUD)
    return tmp_path / "feud.csv"


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize(("clusters", "exact"), [(None, False), (2, True)])
def test_the_tables_bear_out_the_report(engine, tmp_path, clusters, exact):
    graph, _ = random_graph(20, 0.4, 0.5, 0)
    rng = np.random.default_rng(0)
    src, dst = np.r_[graph.src, graph.dst[:30]].tolist(), np.r_[graph.dst, graph.src[:30]].tolist()
    given = list(zip(src, dst, (1e-7 * rng.normal(size=len(src))).tolist(), strict=True))
    path = tmp_path / "edges.csv"
    path.write_text("src,dst,weight\n" + "".join(f"{u},{v},{w!r}\n" for u, v, w in given))
    weight = collections.Counter()
    for u, v, w in given:
        weight[frozenset((u, v))] += w

    with signedspark.cluster(
        path, weighted=True, clusters=clusters, exact=exact, **engine
    ) as result:
        found, certificate = result.report["clustering"], rows(result.certificate)
        home = {row["id"]: row["cluster"] for row in rows(result.clusters)}
        listed = {frozenset((r["src"], r["dst"])): r["weight"] for r in rows(result.violations)}
    assert listed == {
        pair: w for pair, w in weight.items() if (len({home[end] for end in pair}) == 1) != (w > 0)
    }
    assert found["violations"] == len(listed)
    assert found["cost"] / sum(map(abs, listed.values())) == pytest.approx(1)
    assert found["cost"] / (found["negative_within"] + found["positive_between"]) == pytest.approx(
        1
    )

    load, cycles = collections.Counter(), collections.defaultdict(list)
    for row in sorted(certificate, key=lambda row: row["step"]):
        pair = frozenset((row["src"], row["dst"]))
        load[pair] += row["amount"]
        assert load[pair] <= abs(row["weight"]) == abs(weight[pair])
        cycles[row["cycle"]].append(row)
    for steps in cycles.values():
        assert [step["dst"] for step in steps] == [step["src"] for step in steps[1:] + steps[:1]]
        assert is_bad([step["weight"] for step in steps], clusters == 2)
        assert len({step["amount"] for step in steps}) == 1
    packed = sum(steps[0]["amount"] for steps in cycles.values())
    assert packed / found["packed_amount"] == pytest.approx(1)
    assert 0.8 * found["cost"] < found["packed_amount"] <= found["lower_bound"] <= found["cost"]
    assert found["optimal"] or not exact


def test_a_spark_frame_keeps_its_weights(spark):
    edges = [(1, 2, 4.0), (1, 3, 0.1), (2, 3, -2.0)]
    frame = spark.createDataFrame(edges, "src int, dst int, weight double")
    with signedspark.cluster(frame, weighted=True) as result:
        assert rows(result.violations) == [{"src": 1, "dst": 3, "sign": 1, "weight": 0.1}]


def test_weights_change_the_answer_and_price_a_given_partition(feud):
    assert signedspark.cluster(feud).report["clustering"]["cost"] == 1
    result = signedspark.cluster(feud, weighted=True, partition=dict.fromkeys("abcd", 0))
    expected = {"cost": 6, "clusters": 1, "negative_within": 6, "positive_between": 0}
    assert result.report["partition"] == expected
    assert "Weighted Delta is 0.75, proven" in words(result)
    assert "all but 2 of the 5 edges agree" in words(result)
    assert "Yours costs 6." in words(result)
    assert "not used" not in words(result)


def test_the_command_writes_weights_in_its_report_and_page(feud, tmp_path, capfd):
    out = tmp_path / "out"
    main(["cluster", str(feud), "--weighted", "--time-limit", "5", "--out", str(out), "--json"])
    found = json.loads(capfd.readouterr().out)["clustering"]
    assert (found["cost"], found["lower_bound"], found["total_weight"]) == (0.75, 0.75, 13.75)
    page = (out / "report.html").read_text()
    assert "Violating weight with these clusters" in page
    assert "a and c: positive, 0.5" in page


def test_a_balanced_graph_has_empty_tables_with_every_column():
    edges = pa.table({"src": [1, 2], "dst": [2, 3], "weight": [0.5, -2]})
    result = signedspark.cluster(edges, weighted=True)
    assert "Weighted Delta is 0, proven" in words(result)
    assert len(result.certificate) == 0
    assert result.certificate.schema.field("amount").type == pa.float64()


@pytest.mark.parametrize(
    ("weights", "message"), [([1, float("inf"), -1], "inf"), ([1e308, 1e308, -1], "add up to more")]
)
def test_weights_without_a_finite_sum_are_refused(weights, message):
    edges = pa.table({"src": [1, 1, 2], "dst": [2, 3, 3], "weight": weights})
    with pytest.raises(InputError, match=message):
        signedspark.cluster(edges, weighted=True)


def test_weights_in_a_column_that_was_not_read_are_pointed_out():
    edges = pa.table({"src": [1, 1], "dst": [2, 3], "sign": [1, -1], "strength": [2.5, -3]})
    assert "`weight`" in signedspark.cluster(edges, weighted=True).report["warnings"][-1]
    renamed = edges.rename_columns(["src", "dst", "sign", "weight"])
    assert signedspark.cluster(renamed, weighted=True).report["clustering"]["total_weight"] == 5.5
    assert not signedspark.cluster(edges, weighted=True, sign="strength").report["warnings"]


@pytest.mark.parametrize(("name", "least"), [("cars", 247), ("workers", 260), ("companies", 823)])
def test_the_least_costs_of_published_instances_are_proven(data, name, least):
    found = signedspark.cluster(data(f"weighted/{name}.csv.gz"), weighted=True).report["clustering"]
    assert found["cost"] == found["lower_bound"] == least


@pytest.mark.parametrize("seed", range(12))
def test_the_smallest_floats_cost_what_their_whole_multiples_do(seed):
    src, dst = np.triu_indices(7, 1)
    whole = np.random.default_rng(seed).choice([-3, -2, -1, 1, 2, 3], len(src))

    def cost(weight):
        edges = pa.table({"src": src, "dst": dst, "weight": weight})
        result = signedspark.cluster(edges, weighted=True, clusters=2, exact=True)
        return result.report["clustering"]["cost"]

    assert cost(whole * 5e-324) == cost(whole) * 5e-324
