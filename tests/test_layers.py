"""The shape of the package, read from its imports. Those inside functions count too."""

import ast
import collections
import graphlib
import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "signedspark"
LAYERS = [
    {"errors", "version", "progress", "redaction", "sizes", "wording"},
    {"graph"},
    {"algorithms"},
    {"tables"},
    {"io"},
    {"engines"},
    {"model"},
    {"labelling"},
    {"report"},
    {"api"},
    {"cli", "ml", "mlflow", "batch", "constructions"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}
DOORS = {
    "cli.compiling": "Numba, which --help does without",
    "engines.spark": "pyspark",
    "io.folders": "Arrow, which --help does without",
    "api.results.as_pandas": "pandas",
    "model.fitting.batch_learners": "SciPy",
    "algorithms.batch.rounding": "SciPy",
    "algorithms.batch.spectral": "SciPy",
    "algorithms.clustering.exact": "SciPy",
}
"""The only modules of ours that a function may import, and the slow library behind each."""
TELLS_THE_ENGINE = re.compile(
    r"on_spark|sparkSession|\.toDF\(|\.withColumns?\w*\(|\.unionByName\(|engine\.name (==|!=|in)"
    r"|isinstance\([^()]*(ArrowFrame|SparkFrame|Engine)"
)


def name_of(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


PATHS = {name_of(path): path for path in PACKAGE.rglob("*.py")}
TREES = {name: ast.parse(path.read_text()) for name, path in PATHS.items()}


def imports(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from {name if name in PATHS else node.module for name in inner}
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def modules_in(folder):
    return [name for name in PATHS if name.split(".")[1:2] == [folder]]


def test_every_folder_has_its_layer():
    assert {name.split(".")[1] for name in PATHS if "." in name} == {*LEVEL, "__main__"}


@pytest.mark.parametrize("folder", sorted(LEVEL))
def test_imports_point_one_way(folder):
    for name in modules_in(folder):
        for module in imports(TREES[name]):
            library, _, inner = module.partition(".")
            if library == "signedspark" and inner:
                assert LEVEL[inner.partition(".")[0]] <= LEVEL[folder], f"{name}: {module}"
            if library == "pyspark":
                assert folder == "ml" or ".engines.spark." in name, f"{name}: {module}"
            if library == "mlflow":
                assert folder == "mlflow", f"{name}: {module}"
            if library in ("pyarrow", "pandas"):
                assert LEVEL[folder] >= LEVEL["tables"], f"{name}: {module}"
            assert library not in ("pickle", "cloudpickle"), name


@pytest.mark.parametrize(
    "folder", [name for name in LEVEL if LEVEL[name] > LEVEL["engines"] and name != "ml"]
)
def test_nothing_above_the_engines_knows_which_one_runs(folder):
    """But for the stages of pyspark.ml, which have no other engine."""
    for name in modules_in(folder):
        concrete = ("signedspark.engines.local", "signedspark.engines.spark")
        assert not [module for module in imports(TREES[name]) if module.startswith(concrete)], name
        text = PATHS[name].read_text()
        assert not TELLS_THE_ENGINE.search(text), name
        assert ".results." in name or not re.search(r"isinstance\([^()]*pa\.Table", text), name


def test_the_engines_know_nothing_of_the_model():
    for name in modules_in("engines"):
        assert not re.search(r"[Cc]lassifier|[Pp]redictor|signals", PATHS[name].read_text()), name


def test_no_import_comes_back_to_itself():
    graph = {name: set(imports(tree)) & set(PATHS) for name, tree in TREES.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(PATHS)


def test_functions_import_only_at_the_doors():
    for name, tree in TREES.items():
        for function in (node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)):
            for module in set(imports(function)) & set(PATHS):
                assert module.removeprefix("signedspark.").startswith(tuple(DOORS)), (name, module)


def test_a_class_name_has_one_meaning():
    classes = (node for tree in TREES.values() for node in tree.body)
    names = collections.Counter(node.name for node in classes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1 and name[0] != "_"] == []
