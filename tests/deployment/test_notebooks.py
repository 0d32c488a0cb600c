"""Each notebook runs, cell by cell, with stand-ins for the three names that Databricks defines."""

import ast
import re
from importlib.util import find_spec
from types import SimpleNamespace

import pytest

import signedspark
from tests.deployment.tools import ROOT

NOTEBOOKS = ROOT / "notebooks"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a notebook with some widgets set. Its plots are left in the test's folder, to look at."""
    pytest.importorskip("matplotlib").use("agg")
    from matplotlib import pyplot

    shown = SimpleNamespace(summaries=[], tables=[], plots=[])

    def display(value):
        if isinstance(value, signedspark.Result):
            shown.summaries.append(value._repr_html_())
        else:
            shown.tables.append(value.collect())

    def show():
        shown.plots.append(pyplot.gcf())
        pyplot.savefig(tmp_path / f"plot-{len(shown.plots)}.png")
        pyplot.close()

    def run_notebook(name, spark=None, until=None, **given):
        values = {key: str(value) for key, value in given.items()}
        widgets = SimpleNamespace(text=lambda key, default, _: values.setdefault(key, default))
        widgets.get = values.__getitem__
        names = {"spark": spark, "display": display, "dbutils": SimpleNamespace(widgets=widgets)}
        text = (NOTEBOOKS / name).read_text()
        text = text[: text.index(until)] if until else text
        with pyplot.rc_context():
            for cell in text.split("# COMMAND ----------"):
                if (value := evaluate_cell(cell, name, names)) is not None:
                    display(value)
        return SimpleNamespace(**names), shown

    monkeypatch.setattr(pyplot, "show", show)
    return run_notebook


def evaluate_cell(cell, filename, names):
    """Run a cell, and return the value of its last line if that is an expression."""
    module = ast.parse(cell)
    last = module.body.pop() if module.body and isinstance(module.body[-1], ast.Expr) else None
    exec(compile(module, filename, "exec"), names)
    return last and eval(compile(ast.Expression(last.value), filename, "eval"), names)


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("*.py")), ids=lambda path: path.name)
def test_a_notebook_is_in_source_format_and_has_a_test(path):
    header, _, text = path.read_text().partition("\n")
    assert header == "# Databricks notebook source"
    for cell in text.split("\n\n# COMMAND ----------\n\n"):
        magic = [line.startswith("# MAGIC") for line in cell.splitlines()]
        assert all(magic) or not any(magic)
    assert re.findall(r"signedspark-(\S+?)-py3", text) == [signedspark.__version__]
    assert f"test_{path.stem}" in globals()


@pytest.mark.matrix
def test_labelling(run, spark, tmp_path):
    names, shown = run("labelling.py", spark, folder=tmp_path, nodes=150)
    assert names.plan.report["plan"]["query_share"] <= 0.3
    assert names.result.report["labels"]["unanswered"] > 0
    assert names.error < 0.12
    assert [len(table) for table in shown.tables] == [5, 5, 3, 20]
    assert f"{names.plan.report['plan']['queries']:,}" in shown.summaries[0]
    assert len(shown.summaries) == 3
    assert names.rounds.report["plan"]["queries"] == 900
    assert "An audit of 90" in shown.summaries[2]


def test_scoring(run, spark, schema, tmp_path, request):
    has_mlflow = find_spec("mlflow") and request.getfixturevalue("mlflow")
    widgets = {"schema": schema, "folder": tmp_path, "nodes": 200, "pairs": 25_000}
    names, shown = run("scoring.py", spark, None if has_mlflow else "import mlflow", **widgets)
    assert names.scored.select("request").distinct().count() == names.bins["count"].sum() == 25_000
    assert names.result.report["predictions"]["one_unseen"] > 0
    assert all(row.sign == -1 for row in shown.tables[0])
    assert len(shown.plots) == 1
    assert not list(tmp_path.glob("*scratch*"))
    if not has_mlflow:
        pytest.skip("the notebook passed up to its last part, which needs the extra `mlflow`")
    assert len(shown.tables[1]) == 1000
    for row in shown.tables[1]:
        assert row.served == (row.sign, row.p_positive, row.src_seen, row.dst_seen)


def test_tour(run):
    names, shown = run("tour.py")
    assert len(names.violations) == names.factions.report["clustering"]["cost"] > 0
    assert all(line["mistakes"] < line["majority_mistakes"] for line in names.sweep)
    assert all(splits[-1]["error"] < 0.25 for splits in names.batch.values())
    assert len(shown.plots) == 4
