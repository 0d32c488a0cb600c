"""A model in real MLflow gives the scores of ``score``, wherever it is loaded."""

import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import urllib.request
from importlib import metadata

import numpy as np
import pyarrow as pa
import pytest

import signedspark
from signedspark import InputError
from tests.deployment.tools import ROOT, output, wait_for
from tests.logs import moody_log

pd = pytest.importorskip("pandas", reason="MLflow models need the extra `mlflow`")

ADDED = ["sign", "p_positive", "src_seen", "dst_seen"]
STORED = ROOT / "tests" / "stored"


def ratings(count, nodes, seed):
    """The signs follow the ends and both features, of which some values are missing."""
    random = np.random.default_rng(seed)
    src, dst = random.integers(0, nodes, (2, count))
    stars, shop = random.integers(1, 6, count), random.choice(["a", "b", "c"], count)
    liking = stars - 3 + 2 * (shop == "a") - 2 * (dst % 3 == 0) + random.normal(size=count)
    table = pd.DataFrame({"src": src, "dst": dst, "stars": stars, "shop": shop})
    table = table.assign(when=np.arange(count), sign=np.where(liking > 0, 1, -1))
    table["stars"] = table["stars"].astype("Int64").mask(random.random(count) < 0.1)
    table["shop"] = table["shop"].mask(random.random(count) < 0.1, None)
    return table


def with_ids(table, spell):
    return table.assign(src=table["src"].map(spell), dst=table["dst"].map(spell))


def padded(node):
    """7 and 007 are both nodes."""
    return f"{node // 2:03}" if node % 2 else str(node // 2)


EDGES = ratings(1500, 60, 0)
PAIRS = ratings(200, 80, 1).drop(columns=["sign", "when"]).replace({"shop": {"c": "unheard of"}})
TEXT_PAIRS = with_ids(PAIRS, padded)


@pytest.fixture(scope="module")
def rich():
    """With text ids, features, times, and attributes of some nodes that have no labels."""
    nodes = pd.DataFrame({"id": map(padded, range(70)), "kind": np.arange(70) % 3})
    edges = with_ids(EDGES, padded)
    return signedspark.fit(edges, features="stars,shop", time="when", node_table=nodes)


@pytest.fixture
def saved(mlflow, rich, tmp_path):
    signedspark.mlflow.save_model(rich, tmp_path / "saved")
    return tmp_path / "saved"


@pytest.fixture
def load(mlflow, tmp_path):
    def save_and_load(model, **options):
        signedspark.mlflow.save_model(model, tmp_path / "pyfunc", **options)
        return mlflow.pyfunc.load_model(tmp_path / "pyfunc")

    return save_and_load


def assert_scores(found, model, pairs):
    expected = signedspark.score(model, pairs, engine="local").predictions
    assert list(found.columns) == ADDED
    assert found.to_numpy().tolist() == expected[ADDED].to_numpy().tolist()


def test_features_and_attributes_are_read_as_score_reads_them(load, rich):
    loaded = load(rich)
    assert loaded.metadata.get_input_schema().input_names() == ["src", "dst", "stars", "shop"]
    found = loaded.predict(TEXT_PAIRS)
    assert_scores(found, rich, TEXT_PAIRS)
    assert set(found["src_seen"]) == {True, False}
    assert list(found.dtypes) == loaded.metadata.get_output_schema().numpy_types()
    for pairs in (
        TEXT_PAIRS.astype({"src": "string", "dst": "category", "stars": "float32"}),
        TEXT_PAIRS.assign(stars=None, shop=np.nan),
        TEXT_PAIRS.assign(stars=5, sign=0)[["sign", "shop", "stars", "dst", "src"]],
        PAIRS,
    ):
        assert_scores(loaded.predict(pairs), rich, pairs)
    assert not loaded.predict(TEXT_PAIRS.assign(stars=5)).equals(found)


def test_a_row_has_one_score_in_any_batch_and_keeps_its_index(load, rich):
    loaded = load(rich)
    index = pd.Index([*range(100)][::-1] * 2, name="src")
    pairs = TEXT_PAIRS.set_axis(index)
    whole = loaded.predict(pairs)
    pd.testing.assert_index_equal(whole.index, index)
    for rows in (slice(0), slice(1), slice(1, 3), slice(3, 7), slice(7, 12)):
        pd.testing.assert_frame_equal(loaded.predict(pairs.iloc[rows]), whole.iloc[rows])


@pytest.mark.parametrize("name", ["pooled-model-1", "partition-model-1"])
def test_a_folder_of_format_1_takes_ids_of_any_type(load, name):
    loaded, ends = load((STORED / name).as_uri()), PAIRS[["src", "dst"]] + 10
    for pairs in (*map(ends.astype, ("int32", "int64", "Int64", float)), with_ids(ends, padded)):
        assert_scores(loaded.predict(pairs), STORED / name, pairs)


@pytest.mark.parametrize("spell", [int, padded, lambda node: 2**62 + node])
def test_two_modes_stay_apart(load, spell, tmp_path):
    model = signedspark.fit(with_ids(EDGES, spell), bipartite=True, learner="clustering")
    loaded, pairs = load(model), with_ids(PAIRS, spell)
    for batch in (pairs, TEXT_PAIRS, PAIRS):
        assert_scores(loaded.predict(batch), model, batch)
    assert_scores(loaded.predict(pairs), tmp_path / "pyfunc" / "data" / "model", pairs)


@pytest.mark.parametrize("kind", ["float32", "float64"])
def test_a_narrow_float_keeps_its_value_and_so_does_one_that_was_widened(load, kind):
    tenths = np.float32([0.1, 0.3, 0.7, 0.9])[np.arange(len(EDGES)) % 2 + (EDGES["sign"] + 1)]
    edges = EDGES[["src", "dst", "sign"]].assign(share=tenths.astype(kind))
    model = signedspark.fit(edges, features="share")
    assert_scores(load(model).predict(edges), model, edges)


def test_an_updated_model_of_events_takes_times_on_request(load):
    log = moody_log(1000)
    model = signedspark.update(signedspark.fit(log[:800], time="day"), log[800:])
    served, timed = load(model, with_time=True), log[-50:][["src", "dst"]].assign(day=230)
    assert_scores(served.predict(timed), model, timed)
    assert not served.predict(timed).equals(served.predict(timed.assign(day=200)))


def test_a_feature_without_a_name_goes_by_its_position(load):
    bare = EDGES[["src", "dst", "sign", "stars"]].set_axis(range(4), axis=1)
    model = signedspark.fit(bare, features=[4], bipartite=True)
    found = load(model).predict(bare.set_axis(["src", "dst", "sign", "column_4"], axis=1))
    assert_scores(found, model, bare)


def test_a_request_in_json_keeps_its_ids_as_written(load):
    from mlflow.pyfunc.scoring_server import invocations

    loaded = load(model := STORED / "pooled-model-1")
    pairs = pd.DataFrame({"src": ["007", "7", 7], "dst": [8, 8, 8]})
    request = json.dumps({"dataframe_records": pairs.to_dict("records")})
    answer = invocations(request, "application/json", loaded, loaded.metadata.get_input_schema())
    found = pd.DataFrame(json.loads(answer.response)["predictions"])
    assert found["src_seen"].tolist() == [False, True, True]
    assert_scores(found, model, pairs)


def test_a_process_reads_a_model_once_unless_it_is_replaced(mlflow, saved):
    first = mlflow.pyfunc.load_model(saved)
    shutil.rmtree(saved / "data" / "model" / "nodes")
    assert mlflow.pyfunc.load_model(saved).predict(PAIRS).equals(first.predict(PAIRS))
    shutil.rmtree(saved)
    signedspark.mlflow.save_model(other := STORED / "partition-model-1", saved)
    assert_scores(mlflow.pyfunc.load_model(saved).predict(PAIRS), other, PAIRS)


SERVER = """
import sys
import mlflow.pyfunc, pandas
sys.modules.update(dict.fromkeys(sys.argv[1:]))
mlflow.pyfunc.load_model("saved").predict(pandas.read_parquet("pairs")).to_parquet("scores")
print(sys.modules["signedspark"].__file__)
"""


def test_a_fresh_process_needs_only_the_folder_and_its_requirements(
    saved, rich, tmp_path, environment
):
    pins = dict(line.split("==") for line in (saved / "requirements.txt").read_text().split())
    assert pins["numba"] == metadata.version("numba")
    ours = {re.match(r"[\w-]+", it)[0] for it in metadata.requires("signedspark") if ";" not in it}
    absent = [name.replace("-", "_") for name in ours - pins.keys()]
    assert "signedspark" not in pins

    TEXT_PAIRS.to_parquet(tmp_path / "pairs")
    environment["XDG_CACHE_HOME"] = str(tmp_path / "cache")
    source = output(sys.executable, "-c", SERVER, *absent, cwd=tmp_path, env=environment)
    assert source.strip().endswith("saved/code/signedspark/__init__.py")
    assert_scores(pd.read_parquet(tmp_path / "scores"), rich, TEXT_PAIRS)

    files = [path for path in saved.rglob("*") if path.is_file()]
    assert not [path for path in files if re.match(rb"\x80[\x02-\x05]", path.read_bytes())]
    assert {path.suffix for path in files if "data" in path.parts} == {".json", ".parquet"}


@pytest.mark.every_spark
def test_spark_udf_gives_the_scores_of_score(mlflow, spark, saved, rich):
    numbered = TEXT_PAIRS.assign(at=range(len(TEXT_PAIRS)))
    rows = numbered.astype(object).where(numbered.notna(), None).to_numpy().tolist()
    pairs = spark.createDataFrame(rows, "src string, dst string, stars int, shop string, at long")
    # This has the workers import the checkout, whose kernels are compiled.
    with signedspark.score(saved / "data" / "model", pairs) as result:
        expected = sorted(result.predictions.select("at", *ADDED).collect())
    predict = mlflow.pyfunc.spark_udf(spark, str(saved), env_manager="local")
    scored = pairs.coalesce(1).select("at", predict().alias("score")).select("at", "score.*")
    assert sorted(scored.collect()) == expected
    assert_scores(pd.DataFrame(expected, columns=["at", *ADDED])[ADDED], rich, TEXT_PAIRS)


def test_a_task_never_runs_the_copy_that_a_model_left_in_its_worker(spark, saved):
    from signedspark.engines.spark import pickling

    version = saved / "code/signedspark/version.py"
    version.write_text(version.read_text() + "\ndef source_digest(): return 'older'\n")

    def as_spark_udf_does(batches, code=str(saved / "code")):
        for name in [it for it in sys.modules if it.startswith("signedspark")]:
            del sys.modules[name]
        sys.path.insert(0, code)
        __import__("signedspark.version")
        yield from batches

    def whose(batches):
        list(batches)
        yield pa.record_batch({"file": [sys.modules["signedspark"].__file__]})

    tasks = spark.range(8, numPartitions=8)
    tasks.mapInArrow(as_spark_udf_does, "id long").collect()
    assert "saved" in str(tasks.mapInArrow(whose, "file string").collect())
    found = tasks.mapInArrow(pickling.portable(whose), "file string").collect()
    assert {row.file for row in found} == {signedspark.__file__}
    with pytest.raises(Exception, match="an executor has another version of signedspark"):
        tasks.mapInArrow(pickling._with_source("newer", b""), "id long").collect()


def test_the_ends_may_have_the_names_of_the_fit(load):
    named = {"src": "buyer", "dst": "seller"}
    model = signedspark.fit(with_ids(EDGES, padded).rename(columns=named), **named)
    loaded, pairs = load(model), TEXT_PAIRS.rename(columns=named)
    assert_scores(loaded.predict(pairs[["stars", "seller", "buyer"]]), model, TEXT_PAIRS)
    assert_scores(loaded.predict(TEXT_PAIRS), model, TEXT_PAIRS)
    with pytest.raises(InputError, match="ids such as 007"):
        loaded.predict(PAIRS.rename(columns=named))


REQUESTS = {
    "csv": lambda it: it.to_csv(index=False),
    "dataframe_split": lambda it: it.to_json(orient="split", index=False),
    "dataframe_records": lambda it: it.to_json(orient="records"),
    "instances": lambda it: it.to_json(orient="records"),
    "inputs": lambda it: json.dumps({c: json.loads(it[c].to_json(orient="values")) for c in it}),
}


def check_requests(post, model):
    for form, spell in REQUESTS.items():
        for pairs in (TEXT_PAIRS, PAIRS):
            body = spell(pairs) if form == "csv" else f'{{"{form}": {spell(pairs)}}}'
            answer = post(body, "text/csv" if form == "csv" else "application/json")
            found = pd.DataFrame(json.loads(answer)["predictions"])
            expected = signedspark.score(model, pairs).predictions["p_positive"]
            assert found["p_positive"].tolist() == pytest.approx(expected.tolist()), form


def test_a_request_may_be_csv_or_any_json_and_the_signature_is_concrete(load, rich):
    from mlflow.pyfunc.scoring_server import invocations

    loaded = load(rich)
    schema = loaded.metadata.get_input_schema()
    assert {kind.name for kind in schema.input_types()} == {"string"}
    check_requests(lambda body, kind: invocations(body, kind, loaded, schema).response, rich)


@pytest.mark.deployment
@pytest.mark.matrix
def test_its_own_environment_can_be_built_and_serves_it(saved, rich, tmp_path, environment):
    output(sys.executable, "-m", "venv", tmp_path / "env")
    output(ROOT / ".ci/install", tmp_path / "env", "--requirement", saved / "requirements.txt")
    environment["PATH"] = f"{tmp_path / 'env/bin'}:{environment['PATH']}"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]

    def post(body, kind):
        url, headers = f"http://127.0.0.1:{port}/invocations", {"Content-Type": kind}
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        return opener.open(urllib.request.Request(url, body.encode(), headers)).read()

    def is_listening():
        assert server.poll() is None
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", port)) == 0

    serve = ["mlflow", "models", "serve", "-m", saved, "--env-manager", "local", "-h", "127.0.0.1"]
    options = {"env": environment, "cwd": tmp_path, "start_new_session": True}
    with subprocess.Popen([*serve, "-p", str(port)], **options) as server:
        try:
            wait_for(is_listening, "the model's server")
            check_requests(post, rich)
        finally:
            os.killpg(server.pid, signal.SIGKILL)


def test_log_model_passes_options_on(mlflow, rich, tmp_path):
    (tmp_path / "own.py").touch()
    (tmp_path / "more.txt").write_text("pytest>=8\n")
    with mlflow.start_run():
        logged = signedspark.mlflow.log_model(
            rich,
            "signs",
            registered_model_name="ratings",
            metadata={"team": "trust"},
            code_paths=[tmp_path / "own.py"],
            extra_pip_requirements=tmp_path / "more.txt",
        )
    assert logged.metadata == {"team": "trust"}
    (copy := tmp_path / "copy").mkdir()
    loaded = mlflow.pyfunc.load_model("models:/ratings/1", dst_path=str(copy))
    assert_scores(loaded.predict(TEXT_PAIRS), rich, TEXT_PAIRS)
    assert {path.name for path in (copy / "code").iterdir()} == {"own.py", "signedspark"}
    assert re.search(r"numba==.*pytest>=8", (copy / "requirements.txt").read_text(), re.DOTALL)


def test_a_signature_and_requirements_of_ones_own_replace_the_defaults(mlflow, load, tmp_path):
    pairs = PAIRS[["dst", "src"]].set_axis(["target", "source"], axis=1)
    own = {"signature": mlflow.models.infer_signature(pairs), "pip_requirements": ["numba"]}
    loaded = load(model := STORED / "pooled-model-1", **own)
    assert_scores(loaded.predict(pairs), model, PAIRS)
    assert "numpy" not in (tmp_path / "pyfunc" / "requirements.txt").read_text()


def test_bad_input_is_refused_by_its_cause(load, rich, tmp_path):
    save, path = signedspark.mlflow.save_model, tmp_path / "refused"
    with pytest.raises(InputError, match="result of `fit`; got generate"):
        save(signedspark.generate(nodes=10, edges=20), path)
    with pytest.raises(InputError, match="does not exist"):
        save(tmp_path / "nowhere", path)
    with pytest.raises(InputError, match="only to a local folder"):
        save(rich, "s3://bucket/model")
    with pytest.raises(InputError, match="data_path cannot be given"):
        save(rich, path, data_path="elsewhere")
    with pytest.raises(InputError, match="code_paths must be a list"):
        save(rich, path, code_paths="own.py")
    clashing = EDGES[:50].rename(columns={"src": "a", "dst": "b", "shop": "src"})
    with pytest.raises(InputError, match="a feature named 'src'"):
        save(signedspark.fit(clashing, src="a", dst="b", features="src"), path)
    assert not path.exists()
    with pytest.raises(InputError, match="row 2: dst is missing") as refusal:
        load(rich).predict(TEXT_PAIRS[:2].assign(dst=["7", None]))
    assert "skip" not in str(refusal.value)


def test_without_mlflow_the_package_works_and_the_error_names_the_extra():
    program = "import sys; sys.modules['mlflow'] = None; from signedspark import *; print('works')"
    program += "; import signedspark; signedspark.mlflow.save_model"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, cwd=ROOT)
    assert done.stdout == "works\n"
    assert "needs mlflow; install signedspark with the extra `mlflow`" in done.stderr
