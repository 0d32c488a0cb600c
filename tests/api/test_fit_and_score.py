"""``fit`` and ``score``: the stored model, what scoring keeps, and both engines."""

import json
import shutil
import subprocess
import sys

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import signedspark
from signedspark import InputError
from signedspark.cli import main
from signedspark.graph.planted import planted
from signedspark.model.stored import parse_model
from tests.model.networks import trust
from tests.tables import edge_table, rows

EDGES = edge_table(*trust(200, 2500)[:2])
PAIRS = pa.table(
    {
        "src": [*EDGES["dst"].to_pylist()[:300], 5, 5, 5, 999, 5, 998],
        "dst": [*EDGES["src"].to_pylist()[:300], 6, 6, 5, 6, 999, 999],
        "row": range(306),
    }
)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit") / "model"
    signedspark.fit(EDGES, out=folder)
    return folder


def chances(model, pairs, **options):
    scored = rows(signedspark.score(model, pairs, **options).predictions)
    return [row["p_positive"] for row in sorted(scored, key=lambda row: row["row"])]


def as_text(table):
    ends = {end: table[end].cast(pa.string()) for end in ("src", "dst")}
    return pa.table({name: ends.get(name, table[name]) for name in table.column_names})


def test_a_model_is_parquet_and_json(model):
    files = {path.suffix for path in model.rglob("*") if path.is_file()}
    assert files == {".parquet", ".json", ".html"}
    assert json.loads((model / "model.json").read_text())["format_version"] == 3
    assert pq.read_table(model / "nodes")["id"].to_pylist() == list(range(200))


def test_the_folder_scores_exactly_as_the_result_does(model):
    assert chances(model, PAIRS) == chances(signedspark.fit(EDGES), PAIRS)


def test_the_order_of_the_rows_does_not_change_the_model(model):
    shuffled = EDGES.take(np.random.default_rng(0).permutation(len(EDGES)))
    assert chances(signedspark.fit(shuffled), PAIRS) == chances(model, PAIRS)


@pytest.mark.every_spark
def test_every_row_and_column_is_kept_and_unseen_nodes_are_flagged(model, engine):
    own = {"Sign": [7] * 306, "a.b `c`": [None, "x"] * 153, "reverse": [[1.5]] * 306}
    pairs = pa.table(PAIRS.to_pydict() | own)
    result = signedspark.score(model, pairs, **engine)
    scored = sorted(rows(result.predictions), key=lambda row: row["row"])

    kept = pairs.rename_columns([name.replace("Sign", "input_Sign") for name in pairs.column_names])
    assert [{name: row[name] for name in kept.column_names} for row in scored] == kept.to_pylist()
    assert "input_Sign" in result.report["warnings"][0]
    flags = [(row["src_seen"], row["dst_seen"]) for row in scored[-4:]]
    assert flags == [(True, True), (False, True), (True, False), (False, False)]
    assert all(row["sign"] == (1 if row["p_positive"] >= 0.5 else -1) for row in scored)
    assert [row["p_positive"] for row in scored] == chances(model, PAIRS)
    counts = result.report["predictions"]
    assert (counts["pairs"], counts["one_unseen"], counts["both_unseen"]) == (306, 2, 1)


def test_a_score_does_not_depend_on_the_other_rows(model):
    together = chances(model, PAIRS)
    assert [chances(model, PAIRS.slice(row, 1))[0] for row in (0, 77, 305)] == [
        together[row] for row in (0, 77, 305)
    ]
    assert chances(model, pa.concat_tables([PAIRS] * 120))[::120] == together


def test_a_reverse_label_sways_the_score(model):
    p_positive, reverse = np.array(chances(model, PAIRS)[:300]), np.array(EDGES["sign"][:300])
    assert np.mean(np.sign(p_positive - 0.5) == reverse) > 0.95


@pytest.mark.every_spark
def test_integer_ids_match_their_plain_text(model, engine):
    odd = pa.table({"src": ["05"], "dst": ["x"], "row": [306]})
    scored = chances(model, pa.concat_tables([as_text(PAIRS), odd]), **engine)
    assert scored == [*chances(model, PAIRS), scored[305]]


def test_a_model_of_text_ids_scores_integer_pairs(engine):
    named = pa.table({"src": ["1", "2", "x"], "dst": ["2", "3", "1"], "sign": [1, -1, 1]})
    fitted = signedspark.fit(named, learner="clustering")
    pairs = pa.table({"src": [1, 1, 1], "dst": [2, 3, 4]})
    scored = rows(signedspark.score(fitted, pairs, **engine).predictions)
    found = sorted((row["dst"], row["sign"], row["dst_seen"]) for row in scored)
    assert found == [(2, 1, True), (3, -1, True), (4, 1, False)]


def test_an_undirected_model_scores_both_directions_alike():
    fitted = signedspark.fit(EDGES, undirected=True)
    assert not json.loads(fitted.files["model.json"])["reads_reverse"]
    assert chances(fitted, PAIRS) == chances(fitted, PAIRS.rename_columns(["dst", "src", "row"]))


@pytest.mark.parametrize(("kind", "directed"), [(nx.Graph, False), (nx.DiGraph, True)])
def test_a_networkx_graph_says_whether_it_has_direction(kind, directed):
    graph = kind([(1, 2, {"sign": 1}), (2, 3, {"sign": -1})])
    assert signedspark.fit(graph).report["model"]["directed"] is directed


def test_a_fallback_is_announced():
    few = signedspark.fit(EDGES.slice(0, 40)).report
    assert few["model"]["combiner"] == "few-labels"
    assert "too few" in few["warnings"][-1]
    friendly = signedspark.fit(EDGES.filter(np.array(EDGES["sign"]) > 0)).report
    assert "Every label is positive" in friendly["warnings"][-1]


def test_the_threshold_is_stored_with_the_model():
    fitted = signedspark.fit(EDGES, threshold="macro-f1")
    cut = fitted.report["model"]["threshold"]
    scored = rows(signedspark.score(fitted, EDGES.select(["src", "dst"])).predictions)
    assert any(min(cut, 0.5) < row["p_positive"] < max(cut, 0.5) for row in scored)
    assert all((row["sign"] > 0) == (row["p_positive"] >= cut) for row in scored)


def test_pairs_that_the_model_knows_nothing_of_draw_a_warning(model):
    strangers = signedspark.score(model, pa.table({"src": ["a"], "dst": ["b"]}))
    assert "seen no node" in strangers.report["warnings"][0]


@pytest.mark.parametrize(
    "settings",
    [
        {"learner": "clustering"},
        {"learner": "clustering", "clusters": 2},
        {"learner": "lp"},
        {"learner": "spectral"},
    ],
)
def test_a_batch_learner_completes_a_balanced_graph(settings, tmp_path):
    table = edge_table(*planted(30, 300, noise=0))
    train, test = table.take(np.arange(0, 300, 2)), table.take(np.arange(1, 300, 2))
    report = signedspark.fit(train, out=tmp_path / "model", **settings).report
    assert report["clustering"]["cost"] == report["risk"]["mistakes"] == 0
    assert 0 < report["risk"]["high"] < 0.3
    for row in rows(signedspark.score(tmp_path / "model", test).predictions):
        assert row["sign"] == row["input_sign"] == np.sign(row["p_positive"] - 0.5)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"learner": "forest"}, "learner= must be one of"),
        ({"threshold": 7}, "threshold= must be"),
        ({"clusters": 2}, "do not apply to the pooled model"),
        ({"learner": "spectral", "threshold": "mcc"}, "only to learner='pooled'"),
        ({"max_driver_labels": -1}, "max_driver_labels="),
    ],
)
def test_settings_that_mean_nothing_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        signedspark.fit(EDGES, **settings)


def test_only_a_whole_model_is_loaded(model, tmp_path):
    with pytest.raises(InputError, match="result of `fit`; got select"):
        signedspark.score(signedspark.select(EDGES), PAIRS)
    copy = shutil.copytree(model, tmp_path / "copy")
    shutil.rmtree(copy / "labels")
    with pytest.raises(InputError, match="labels"):
        signedspark.score(copy, PAIRS)


@pytest.mark.parametrize(
    "damage",
    [
        lambda entries: entries.pop("trees"),
        lambda entries: entries["features"].reverse(),
        lambda entries: entries["network"]["weights"].pop(),
        lambda entries: entries["trees"]["feature"][0].__setitem__(0, 200),
        lambda entries: entries["axis_signs"].__setitem__(0, None),
    ],
)
def test_a_damaged_predictor_never_reaches_a_kernel(model, damage):
    entries = json.loads((model / "model.json").read_text())
    damage(entries)
    with pytest.raises(InputError, match="damaged"):
        parse_model(json.dumps(entries), table=None)


def test_scoring_does_not_need_lightgbm(model):
    script = (
        "import sys, pyarrow, signedspark; sys.modules['lightgbm'] = None;"
        "print(len(signedspark.score(sys.argv[1], pyarrow.table({'src': [1], 'dst': [2]}))"
        ".predictions))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, model], text=True) == "1\n"


def test_the_commands_fit_and_score_files(tmp_path, capsys):
    edges, model, out = (str(tmp_path / name) for name in ("edges.parquet", "model", "out"))
    pq.write_table(EDGES, edges)
    main(["fit", edges, "--out", model, "--threshold", "macro-f1"])
    main(["score", model, edges, "--out", out])
    assert f"scored {len(EDGES):,} pairs" in capsys.readouterr().out
    assert pq.read_table(f"{out}/predictions")["input_sign"].equals(EDGES["sign"])


@pytest.mark.every_spark
def test_spark_fits_the_same_model_on_its_driver(model, spark, tmp_path):
    fitted = signedspark.fit(EDGES, out=tmp_path / "model", spark=spark)
    assert fitted.report["model"]["fitted_on"] == "driver"
    assert chances(tmp_path / "model", PAIRS) == chances(model, PAIRS)


@pytest.mark.parametrize("join", ["in the tasks", "from files", "in slices", "shuffled"])
@pytest.mark.every_spark
def test_spark_scores_a_hub_by_every_kind_of_join(model, spark, monkeypatch, join):
    limits = {
        "in the tasks": {},
        "from files": {"BROADCAST_BYTES": 0},
        "in slices": {"BROADCAST_BYTES": 0, "WORKER_BYTES": 690 * 10**6},
        "shuffled": {"BROADCAST_BYTES": 0, "MOST_ROOMS": 0},
    }
    for name, limit in limits[join].items():
        monkeypatch.setattr(f"signedspark.engines.spark.joins.{name}", limit)
    src, dst = np.random.default_rng(0).integers(0, 220, (2, 45_000))
    src[::3] = 7
    pairs = pa.table({"src": src, "dst": dst, "row": np.arange(45_000)})
    limit = spark.conf.get("spark.sql.autoBroadcastJoinThreshold")
    spark.conf.set("spark.sql.autoBroadcastJoinThreshold", "-1")
    try:
        assert chances(model, pairs, spark=spark, task_memory="700MB") == chances(model, pairs)
    finally:
        spark.conf.set("spark.sql.autoBroadcastJoinThreshold", limit)
