"""The manual's commands and snippets run, its links work, and its reference is current."""

import contextlib
import io
import os
import re
import shutil
import sys
from pathlib import Path

import pytest

import signedspark
from docs import generate
from signedspark.cli import main
from tests.deployment.manual import TUTORIAL, follow
from tests.deployment.tools import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GUIDES = ROOT / "docs/guides"


def in_process(words):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main(words)
    return printed.getvalue()


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory, data):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("tutorial")):
        follow(TUTORIAL.read_text(), in_process, data)
    return folder


@pytest.fixture
def after_the_tutorial(tutorial, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(tutorial, tmp_path / "work"))


def test_the_tutorial_leaves_the_files_that_it_names(tutorial):
    named = re.findall(r"`(\w+/\w+\.csv)`", TUTORIAL.read_text())
    assert len(named) >= 3
    assert all((tutorial / name).exists() for name in named)


def test_the_readme_runs_in_an_empty_folder(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = follow((ROOT / "README.md").read_text(), in_process, data)
    assert names["result"].report["split"]["by_time"]
    assert Path("result/report.html").exists()


@pytest.mark.parametrize(
    "guide", sorted({it.stem for it in GUIDES.glob("*.md")} - {"spark", "databricks"})
)
def test_a_guide_runs(guide, after_the_tutorial, data, request):
    text = (GUIDES / f"{guide}.md").read_text()
    if "import mlflow" in text:
        request.getfixturevalue("mlflow")
    assert follow(text, in_process, data)


@pytest.mark.deployment
@pytest.mark.matrix
def test_the_spark_guide_runs(after_the_tutorial, data, environment):
    pytest.importorskip("pyspark", reason="spark-submit needs the extra `spark`")
    for folder in ("conf", "jobs"):
        Path(folder).symlink_to(ROOT / folder)
    environment |= {"SPARK_LOCAL_IP": "127.0.0.1", "PYTHONPATH": str(ROOT)}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"
    follow((GUIDES / "spark.md").read_text(), in_process, data, environment)
    assert '"engine": "spark"' in Path("submitted/report.json").read_text()


def test_the_databricks_guide_runs(spark, schema, data, tmp_path):
    edges = signedspark.generate(nodes=30, edges=200).edges.to_pandas()
    spark.createDataFrame(edges).write.saveAsTable(f"{schema}.ratings")
    text = (GUIDES / "databricks.md").read_text().replace("main.trust", schema)
    follow(text.replace("/Volumes/main/trust/work", str(tmp_path)), in_process, data)
    assert 0 < spark.table(f"{schema}.trial_predictions").count() < 200


def test_the_reference_is_what_the_code_declares():
    assert generate.PAGE.read_text() == generate.page(), "run `python -m docs.generate`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_and_every_named_module_exists(page):
    text = page.read_text()
    for file, _, anchor in (it.partition("#") for it in re.findall(r"\]\((?!http)(.*?)\)", text)):
        target = page.parent / (file or page.name)
        assert target.exists()
        titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in titles]
    for name in re.findall(r"`(\w+/[\w/]+\.py)`", text):
        assert any((ROOT / root / name).exists() for root in (".", "signedspark", "tests")), name
