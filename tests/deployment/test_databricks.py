"""What Databricks asks of the package, as far as an ordinary Spark can show it."""

import importlib.metadata
import json
import re
import sys

import pytest
import yaml

import signedspark
from signedspark import InputError
from signedspark.api.options.commands import COMMANDS, LABEL
from tests.deployment.tools import ROOT
from tests.logs import moody_log
from tests.tables import by_pair

NETWORK = {"nodes": 40, "edges": 400, "noise": 0}


@pytest.fixture
def serverless(spark, monkeypatch):
    """The session, which like every test's is watched, now also unwilling to tell its settings."""
    tell = type(spark.conf).get

    def get(conf, key, *default):
        if sys._getframe(1).f_globals["__name__"].startswith("signedspark"):
            raise RuntimeError(f"[CONFIG_NOT_AVAILABLE] {key}")
        return tell(conf, key, *default)

    monkeypatch.setattr(type(spark.conf), "get", get)
    monkeypatch.setenv("DATABRICKS_RUNTIME_VERSION", "client.2")
    return spark


@pytest.fixture
def edges(schema, spark):
    """The name of a table of signed edges."""
    frame = spark.createDataFrame(signedspark.generate(**NETWORK).edges.to_pandas())
    frame.write.saveAsTable(f"{schema}.edges")
    return f"{schema}.edges"


@pytest.mark.parametrize(
    "call", ["frame.cache()", "frame.rdd", "frame._jdf", "spark.sparkContext", "spark.conf.set"]
)
@pytest.mark.every_spark
def test_the_watch_on_the_session_catches_a_forbidden_call(spark, forbidden_calls, call):
    with pytest.raises(RuntimeError, match="serverless does not allow"):
        eval(call, {"__name__": "signedspark.stray", "spark": spark, "frame": spark.range(1)})
    assert forbidden_calls.pop().startswith("signedspark.stray")


def test_every_verb_runs_from_tables_to_tables(serverless, schema, tmp_path):
    results = {}

    def run(verb, *sources, **options):
        options |= {"scratch": tmp_path, "out_tables": f"{schema}.{verb}"}
        result = results[verb] = getattr(signedspark, verb)(*sources, **options)
        assert set((COMMANDS | {"label": LABEL})[verb].tables) <= set(result.tables)
        return result

    run("generate", **NETWORK)
    edges, labels = f"table:{schema}.generate_edges", f"table:{schema}.labels"
    plan = run("select", edges)
    answers = plan.queries.join(serverless.table(f"{schema}.generate_edges"), ["src", "dst"])
    answers.select("src", "dst", "sign").write.saveAsTable(f"{schema}.labels")
    run("predict", plan, labels, decoder="circuit")
    run("suggest", plan, labels=labels, count=5)
    run("label", edges, lambda asked: asked.sign, budget=20, rounds=1, audit=0)
    run("evaluate", edges, decoder="circuit")
    run("score", model := run("fit", edges, undirected=True), edges)
    run("nodes", model)
    log = moody_log(200)
    run("update", signedspark.fit(log[:150], time="day"), serverless.createDataFrame(log[150:]))
    for verb in ("review", "cluster", "online", "inspect"):
        run(verb, edges)
    assert set(results) == {name for name in signedspark.__all__ if re.fullmatch("[a-z]+", name)}

    assert any(tmp_path.iterdir())
    for result in results.values():
        result.close()
    assert not any(tmp_path.iterdir())
    saved = {table.name for table in serverless.catalog.listTables(schema)}
    made = {f"{verb}_{name}" for verb, result in results.items() for name in result.tables}
    assert saved >= made
    local = signedspark.evaluate(signedspark.generate(**NETWORK).edges, decoder="circuit")
    assert by_pair(serverless.table(f"{schema}.evaluate_predictions")) == by_pair(local.predictions)


def test_scratch_must_be_named(serverless):
    with pytest.raises(InputError, match="name one with --scratch"):
        signedspark.evaluate(serverless.range(1).selectExpr("id src", "id + 1 dst", "1 sign"))


@pytest.mark.every_spark
def test_tables_that_cannot_be_saved_are_refused_before_any_work(spark, schema, tmp_path):
    spark.range(3).write.saveAsTable(f"{schema}.run_predictions")
    absent = tmp_path / "absent.csv"  # the first step of the work would complain of this
    refusals = {
        f"{schema}.run": "run_predictions exists; pass --overwrite",
        f"`{schema}`.RUN": "RUN_predictions exists",
        "nowhere.run": "there is no schema nowhere",
        "no.where.run": "there is no schema no.where",
        **dict.fromkeys(["a b", "a-b", "x; DROP TABLE y", "table:a.b", "a.b.c.d", "a."], "letters"),
    }
    for prefix, message in refusals.items():
        with pytest.raises(InputError, match=message):
            signedspark.evaluate(absent, out=tmp_path / "out", out_tables=prefix, spark=spark)
    with pytest.raises(InputError, match="is an input"):
        source = f"table:spark_catalog.{schema}.Run_Predictions"
        signedspark.evaluate(source, out_tables=f"{schema}.run", overwrite=True, spark=spark)
    assert spark.table(f"{schema}.run_predictions").count() == 3
    assert not any(tmp_path.iterdir())


@pytest.mark.every_spark
def test_the_bundles_task_runs_and_returns(serverless, schema, edges, tmp_path, monkeypatch):
    serverless.range(1).write.saveAsTable(f"{schema}.run_predictions")  # as from an earlier run
    bundle = yaml.safe_load((ROOT / "conf" / "databricks.yml").read_text())
    values = {name: variable.get("default") for name, variable in bundle["variables"].items()}
    values |= {"edges": edges, "out_tables": f"{schema}.run", "folder": str(tmp_path)}
    (task,) = (
        task["python_wheel_task"] for task in bundle["resources"]["jobs"]["evaluate"]["tasks"]
    )
    words = [re.sub(r"\$\{var\.(\w+)\}", lambda use: values[use[1]], w) for w in task["parameters"]]

    monkeypatch.setattr(sys, "argv", ["python", *words])
    entry_points = importlib.metadata.distribution(task["package_name"]).entry_points
    entry_points[task["entry_point"]].load()()  # to exit, even with 0, would fail the job

    report = json.loads((tmp_path / "evaluation" / "report.json").read_text())
    assert serverless.table(f"{schema}.run_predictions").count() == report["plan"]["test_edges"]
    assert not any((tmp_path / "scratch").iterdir())
