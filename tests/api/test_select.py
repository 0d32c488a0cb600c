import json
import math

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import signedspark
from signedspark import InputError
from signedspark.graph.planted import planted
from tests.algorithms.active import paper
from tests.graphs import edge_list, random_graph, random_signs
from tests.tables import by_pair, edge_table, rows

GRAPH, SIGN = planted(200, 3000, degrees="power-law")


def test_the_whole_of_cccc_equals_the_pseudocode():
    for seed in range(60):
        graph, rho = random_graph(seed), (0.7, 1.5, 4)[seed % 3]
        edges = edge_list(graph)
        plan = by_pair(signedspark.select(edge_table(graph), rho=rho).plan)
        size = math.floor(round(rho * len(nx.Graph(edges)), 9))
        assert len(plan) == len(edges)
        for number, chunk in enumerate(paper.chunks(edges, size)):
            expected = paper.cover_chunk(chunk, rho)
            load = paper.loads(expected, chunk)
            for edge in chunk:
                role = "pivot" if edge in expected.sheaves else "test"
                role = "tree" if edge in expected.tree else role
                found = plan[edge]
                assert (found["chunk"], found["role"], found["load"]) == (number, role, load[edge])


def test_the_theorems_ratio_and_load_bound_hold_within_its_range():
    for seed in range(40):
        draw = np.random.default_rng(seed)
        nodes = int(draw.integers(60, 300))
        graph, _ = planted(nodes, nodes * 25, degrees=("uniform", "power-law")[seed % 2], seed=seed)
        rho = float(draw.uniform(3.1, 25))
        result = signedspark.select(edge_table(graph), rho=rho, randomized=seed % 3 == 0)
        roles, guarantee = result.plan["role"].to_pylist(), result.report["guarantee"]
        assert guarantee["rho_in_range"]
        assert roles.count("test") / len(result.queries) == guarantee["test_to_query_ratio"]
        assert guarantee["test_to_query_ratio"] >= (rho - 3) / 3 == guarantee["promised_ratio"]
        assert max(result.plan["load"].to_pylist()) == guarantee["max_load"]
        assert guarantee["max_load"] <= guarantee["load_bound"]


@pytest.mark.parametrize("rho", [3, 15.1])
def test_no_ratio_is_promised_outside_the_range(rho):
    guarantee = signedspark.select(edge_table(GRAPH), rho=rho).report["guarantee"]
    assert (guarantee["rho_in_range"], guarantee["promised_ratio"]) == (False, None)


def test_scrambling_every_sign_changes_no_plan():
    unsigned = signedspark.select(edge_table(GRAPH)).plan
    for sign in (SIGN, random_signs(GRAPH, 1)):
        table = edge_table(GRAPH, sign)
        assert signedspark.select(table).plan.equals(unsigned)
        assert signedspark.evaluate(table, decoder="circuit", keep_plan=True).plan.equals(unsigned)


def test_the_cap_shortens_chunks_and_the_report_says_so():
    free, capped = (signedspark.select(edge_table(GRAPH), max_chunk_edges=n) for n in (800, 700))
    assert [line["edges"] for line in free.report["chunks"]] == [800, 800, 800, 600]
    assert [line["edges"] for line in capped.report["chunks"]] == [700] * 4 + [200]
    assert (free.report["plan"]["capped"], capped.report["plan"]["capped"]) == (False, True)
    assert capped.report["guarantee"]["promised_ratio"] is None
    assert "--max-chunk-edges" in repr(capped)


@pytest.mark.parametrize("budget", [0.07, 0.12, 0.25, 0.6])
def test_a_budget_is_kept_and_mostly_used(budget):
    result = signedspark.select(edge_table(GRAPH), budget=budget)
    assert 0.7 * budget <= len(result.queries) / 3000 <= budget
    again = signedspark.select(edge_table(GRAPH), rho=result.report["plan"]["rho"])
    assert again.plan.equals(result.plan)


def test_a_budget_out_of_reach_names_the_smallest_share_which_is_then_reached():
    with pytest.raises(InputError, match=r"smallest possible share is 0\.0664"):
        signedspark.select(edge_table(GRAPH), budget=0.05)
    assert len(signedspark.select(edge_table(GRAPH), budget=0.0664).queries) == 199


def test_the_seed_matters_only_when_randomized():
    def plan(**options):
        return signedspark.select(edge_table(GRAPH), **options).plan

    assert plan(seed=1).equals(plan(seed=2))
    assert plan(seed=1, randomized=True).equals(plan(seed=1, randomized=True))
    assert not plan(seed=1, randomized=True).equals(plan(seed=2, randomized=True))


def test_the_tree_learner_queries_a_spanning_forest_and_reports_its_stretch():
    result = signedspark.select(edge_table(GRAPH), algorithm="tree")
    tree = nx.Graph(list(by_pair(result.queries)))
    stretch = np.mean([nx.shortest_path_length(tree, *edge) for edge in edge_list(GRAPH)])
    assert nx.is_tree(tree)
    assert result.report["plan"]["tree"] == "low-stretch"
    assert result.report["plan"]["average_stretch"] == pytest.approx(stretch)


def test_the_folder_holds_the_plan_the_queries_and_a_sheet_to_fill_in(engine, tmp_path):
    out = tmp_path / "plan [1]"
    result = signedspark.select(edge_table(GRAPH), out=out, **engine)
    plan, queries = (by_pair(pq.read_table(out / name)) for name in ("plan", "queries"))
    sheet = (out / "queries.csv").read_text().replace('"', "").splitlines()
    prefix = f"q{result.report['plan']['id']}-"

    assert plan == by_pair(result.plan)
    assert set(queries) == {pair for pair, row in plan.items() if row["role"] != "test"}
    assert sheet[0] == "query_id,src,dst,sign"
    assert [line.split(",")[0] for line in sheet[1:]] == [
        f"{prefix}{n + 1}" for n in range(len(queries))
    ]
    assert set(sheet[1:]) == {"{query_id},{src},{dst},".format(**row) for row in queries.values()}
    assert json.loads((out / "report.json").read_text()) == result.report
    assert [path.name for path in tmp_path.iterdir()] == [out.name]
    assert not list(out.glob("*scratch*"))


def test_a_graph_that_was_declared_clean_but_is_not_is_refused(engine):
    table = edge_table(GRAPH)
    clean = signedspark.select(table, assume_clean=True, **engine)
    assert by_pair(clean.plan) == by_pair(signedspark.select(table).plan)
    repeated = pa.concat_tables(
        [table, table.slice(7, 1).rename_columns(["dst", "src"]).select([1, 0])]
    )
    with pytest.raises(InputError, match="assume_clean=True was given"):
        signedspark.select(repeated, assume_clean=True, **engine)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rho": 0}, "rho= must be"),
        ({"rho": math.nan}, "rho= must be"),
        ({"rho": math.inf}, "rho= must be"),
        ({"budget": 25}, "budget= must be a share"),
        ({"rho": 4, "budget": 0.3}, "give only one"),
        ({"algorithm": "tree", "rho": 4}, "neither"),
        ({"algorithm": "best"}, "one of cccc, scccc, tree"),
        ({"max_chunk_edges": 0}, "max_chunk_edges= must be"),
        ({"seed": -1}, "seed= must be"),
        ({"engine": "gpu"}, "engine= must be"),
    ],
)
def test_senseless_arguments_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        signedspark.select(edge_table(GRAPH), **options)


def test_a_misspelt_keyword_is_a_type_error():
    with pytest.raises(TypeError, match="'roh'"):
        signedspark.select(edge_table(GRAPH), roh=4)


@pytest.mark.parametrize(
    ("name", "share"), [("WikiElec.txt", 0.245), ("slashdot-7000.tsv.gz", 0.275)]
)
def test_the_labelling_bill_on_real_networks(data, name, share):
    plan = rows(signedspark.evaluate(data(name), decoder="circuit", keep_plan=True).plan)
    assert np.mean([row["role"] != "test" for row in plan]) <= share
