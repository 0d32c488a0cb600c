import collections
import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import signedspark
from signedspark import InputError
from signedspark.cli import main
from tests.algorithms.clustering.oracles import is_bad, random_graph
from tests.tables import edge_table, rows, summary

# Two pairs of friends at odds, but for one friendship across; "e" has no known sign.
FEUD = pa.table(
    {"src": list("acaabbe"), "dst": list("bdcdcda"), "sign": [1, 1, -1, -1, -1, 1, None]}
)
CODED = {"positive": 0, "negative": 1}


def assert_certificate_checks(certificate, edges, two_sided):
    """What a user would do with the table, knowing nothing of the solver."""
    unused = {frozenset((row["src"], row["dst"])): row["sign"] for row in edges}
    cycles = collections.defaultdict(list)
    for row in sorted(certificate, key=lambda row: row["step"]):
        assert unused.pop(frozenset((row["src"], row["dst"]))) == row["sign"]
        cycles[row["cycle"]].append(row)
    for steps in cycles.values():
        assert [step["dst"] for step in steps] == [step["src"] for step in steps[1:] + steps[:1]]
        assert is_bad([step["sign"] for step in steps], two_sided)
    return len(cycles)


@pytest.mark.parametrize("clusters", [None, 2])
def test_the_tables_bear_out_the_report(engine, clusters):
    edges = edge_table(*random_graph(40, 0.2, 0.4, 0), name="n{}".format)
    with signedspark.cluster(edges, clusters=clusters, **engine) as result:
        found = result.report["clustering"]
        home = {row["id"]: row["cluster"] for row in rows(result.clusters)}
        violating = {
            (frozenset((row["src"], row["dst"])), row["sign"])
            for row in rows(edges)
            if (home[row["src"]] == home[row["dst"]]) != (row["sign"] > 0)
        }
        listed = [(frozenset((r["src"], r["dst"])), r["sign"]) for r in rows(result.violations)]
        packed = assert_certificate_checks(rows(result.certificate), rows(edges), clusters == 2)
    assert set(listed) == violating
    assert len(listed) == found["cost"] == found["negative_within"] + found["positive_between"]
    assert packed == found["lower_bound"] > 0
    sizes = collections.Counter(home.values())
    assert found["largest"] == [sizes[cluster] for cluster in range(found["clusters"])]


@pytest.mark.every_spark
def test_a_spark_frame_gives_what_its_rows_give_locally(spark):
    frame = spark.createDataFrame(rows(FEUD), "src string, dst string, sign int")
    with signedspark.cluster(frame) as result:
        found = sorted(rows(result.clusters), key=lambda row: row["id"])
    assert found == rows(signedspark.cluster(FEUD).clusters)


def test_each_notion_of_balance_has_its_own_verdict_and_witness():
    enemies = pa.table({"src": [1, 1, 2], "dst": [2, 3, 3], "sign": [-1, -1, -1]})
    result = signedspark.cluster(enemies)
    balance = result.report["balance"]
    assert balance["any_clusters"] == {"balanced": True}
    assert len(result.violations) == len(result.certificate) == 0
    steps = [{"cycle": 0, "step": i, **s} for i, s in enumerate(balance["two_clusters"]["witness"])]
    assert assert_certificate_checks(steps, rows(enemies), two_sided=True) == 1
    assert "Delta is 0, proven" in repr(result)
    assert "no; a bad cycle is" in repr(result)


@pytest.mark.parametrize(
    "text",
    [
        "id,cluster\na,x\nb,y\nc,x\nd,y\n",
        "cluster,note,id\n1,,a\n2,,b\n1,,c\n2,,d\n1,again,a\n",
        "a 0\nb 1\nc 0\nd 1\n",
    ],
)
def test_a_partition_file_gets_its_cost(tmp_path, text):
    (tmp_path / "mine.txt").write_text(text)
    result = signedspark.cluster(FEUD, partition=tmp_path / "mine.txt")
    expected = {"cost": 3, "clusters": 2, "negative_within": 1, "positive_between": 2}
    assert result.report["partition"] == expected
    assert result.report["warnings"] == []
    assert "Yours disagrees with 3" in summary(result)


def test_an_earlier_result_is_a_partition(tmp_path):
    edges = edge_table(*random_graph(30, 0.3, 0.4, 0))
    first = signedspark.cluster(edges, out=tmp_path / "first", format="csv")
    for given in (first, tmp_path / "first" / "clusters", tmp_path / "first" / "clusters.csv"):
        again = signedspark.cluster(edges, partition=given).report
        assert again["partition"]["cost"] == first.report["clustering"]["cost"]


def test_stray_ids_and_a_third_cluster_are_pointed_out():
    given = {"a": 0, "b": 1, "c": 2, "d": 2, "e": 0}
    stray, third = signedspark.cluster(FEUD, partition=given, clusters=2).report["warnings"]
    assert "1 row" in stray
    assert "'e'" in stray
    assert "more than two clusters" in third


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"clusters": 3}, "must be 2"),
        ({"time_limit": 0}, "above 0"),
        ({"time_limit": float("nan")}, "above 0"),
        ({"partition": {"a": 0, "b": 0, "c": 1}}, "leaves out 1 node.*'d'"),
        ({"partition": {"a": 0, "b": 0, "c": 1, "d": None}}, "missing"),
        ({"partition": pa.table({"id": list("abcda"), "cluster": [0, 0, 1, 1, 1]})}, "'a' in more"),
        ({"partition": pa.table({"id": list("abcd")})}, "table of id and cluster"),
    ],
)
def test_bad_arguments_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        signedspark.cluster(FEUD, **settings)


def test_an_unfinished_proof_is_reported_as_an_interval():
    edges = edge_table(*random_graph(100, 0.3, 0.5, 0))
    result = signedspark.cluster(edges, exact=True, time_limit=0.2)
    assert not result.report["clustering"]["optimal"]
    assert "Delta is between" in repr(result)
    assert "before the optimum was proven" in result.report["warnings"][0]


def test_the_command_writes_its_tables(tmp_path, capfd):
    pq.write_table(FEUD, tmp_path / "feud.parquet")
    arguments = ["--clusters", "2", "--exact", "--time-limit", "5", "--json"]
    main(["cluster", str(tmp_path / "feud.parquet"), "--out", str(tmp_path / "out"), *arguments])
    report = json.loads(capfd.readouterr().out)
    assert (report["clustering"]["cost"], report["clustering"]["optimal"]) == (1, True)
    assert rows(pq.read_table(tmp_path / "out/violations")) == [{"src": "b", "dst": "d", "sign": 1}]
    assert len(pq.read_table(tmp_path / "out/certificate")) == 3


@pytest.mark.parametrize(
    ("name", "settings", "index"),
    [
        ("out.ucidata-gama", {}, 2),
        ("out.ucidata-gama", {"clusters": 2}, 7),
        ("yeast.signed-graph", {"clusters": 2, **CODED}, 40),
        ("EGFR.signed-graph", {"clusters": 2, **CODED}, 193),
        ("soc-sign-bitcoinalpha.csv.gz", {}, 818),
        ("soc-sign-bitcoinotc.csv.gz", {}, 1193),
        ("soc-sign-bitcoinotc.csv.gz", {"clusters": 2}, 1217),
    ],
)
def test_the_known_indices_of_real_networks_are_proven(data, name, settings, index):
    found = signedspark.cluster(data(name), exact=True, **settings).report["clustering"]
    assert found["cost"] == found["lower_bound"] == index


@pytest.mark.parametrize(("weights", "vary"), [([10, 10, -0.1], True), ([2, 2, -2], False)])
def test_the_summary_says_when_weights_were_not_used(weights, vary):
    result = signedspark.cluster(pa.table({"src": [1, 2, 3], "dst": [2, 3, 1], "weight": weights}))
    assert ("weights were not used" in " ".join(str(result).split())) == vary
