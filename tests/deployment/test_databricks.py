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
    with pytest.raises(InputError, match="name one with scratch="):
        signedspark.evaluate(serverless.range(1).selectExpr("id src", "id + 1 dst", "1 sign"))


@pytest.mark.every_spark
def test_tables_that_cannot_be_saved_are_refused_before_any_work(spark, schema, tmp_path):
    spark.range(3).write.saveAsTable(f"{schema}.run_predictions")
    absent = tmp_path / "absent.csv"  # the first step of the work would complain of this
    refusals = {
        f"{schema}.run": "run_predictions exists; pass overwrite=True",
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


def run_bundle(job, monkeypatch, day="", **values):
    """Run a job's tasks in order, with their own arguments."""
    bundle = yaml.safe_load((ROOT / "conf" / "databricks.yml").read_text())
    values = {name: it.get("default") for name, it in bundle["variables"].items()} | values
    for task in (it["python_wheel_task"] for it in bundle["resources"]["jobs"][job]["tasks"]):
        words = "\n".join(task["parameters"]).replace("{{job.parameters.day}}", day)
        for _ in range(2):  # a default may name another variable
            words = re.sub(r"\$\{var\.(\w+)\}", lambda use: str(values[use[1]]), words)
        monkeypatch.setattr(sys, "argv", ["python", *words.split("\n")])
        entry_points = importlib.metadata.distribution(task["package_name"]).entry_points
        entry_points[task["entry_point"]].load()()  # to exit, even with 0, would fail the job


@pytest.mark.every_spark
def test_the_bundles_task_runs_and_returns(serverless, schema, edges, tmp_path, monkeypatch):
    serverless.range(1).write.saveAsTable(f"{schema}.run_predictions")  # as from an earlier run
    run_bundle("evaluate", monkeypatch, edges=edges, out_tables=f"{schema}.run", folder=tmp_path)
    report = json.loads((tmp_path / "evaluation" / "report.json").read_text())
    assert serverless.table(f"{schema}.run_predictions").count() == report["plan"]["test_edges"]
    assert not any((tmp_path / "scratch").iterdir())


def test_the_nightly_job_scores_checks_and_updates(serverless, schema, tmp_path, monkeypatch):
    log = moody_log(700)
    signedspark.fit(log[:600], time="day", out=tmp_path / "model")
    values = {"edges": f"{schema}.log", "out_tables": f"{schema}.run", "folder": tmp_path}
    for day, count in (("2024-01-01", len(log) - 600), ("2024-01-02", 0)):
        events = serverless.createDataFrame(log[600:]).limit(count)
        events.write.saveAsTable(f"{schema}.log_of_last_day", mode="overwrite")
        events.drop("rating").write.saveAsTable(f"{schema}.log_to_score", mode="overwrite")
        run_bundle("nightly", monkeypatch, day, **values)
        check = json.loads((tmp_path / "checks" / day / "report.json").read_text())
        assert check["metrics"]["edges"] == count
    assert serverless.table(f"{schema}.run_nightly_predictions").count() == len(log) - 600
    assert json.loads((tmp_path / "model/report.json").read_text())["model"]["events"] == len(log)


@pytest.mark.every_spark
def test_a_retry_of_one_night_adds_no_row_twice(spark, schema):
    def save(edges, prefix="nights", **options):
        signedspark.generate(
            nodes=20, edges=edges, out_tables=f"{schema}.{prefix}", spark=spark, **options
        )
        return spark.table(f"{schema}.{prefix}_edges")

    for day, edges in (("mon", 30), ("tue", 40), ("tue", 50)):
        table = save(edges, out_partition=f"day={day}", overwrite=True)
    assert dict(table.groupBy("day").count().collect()) == {"mon": 30, "tue": 50}
    assert [save(30, "all", append=True).count() for _ in range(2)] == [30, 60]
    with pytest.raises(InputError, match="not partitioned by day"):
        save(30, "all", out_partition="day=mon")
    with pytest.raises(InputError, match=r"other columns than this run's rows \(day\)"):
        save(30, append=True)
    with pytest.raises(InputError, match="must be like day="):
        save(30, out_partition="day=x') DROP")
