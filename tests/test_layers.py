import ast
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "signedspark"
LAYERS = [
    {"errors", "version", "progress"},
    {"graph"},
    {"active", "scoring", "clustering", "batch", "sequential", "constructions"},
    {"tables"},
    {"storage"},
    {"reading", "report"},
    {"engines"},
    {"api"},
    {"cli"},
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("folder", sorted(name for name in LEVEL if (PACKAGE / name).is_dir()))
def test_imports_point_one_way(folder):
    for path in (PACKAGE / folder).rglob("*.py"):
        for module in imports(path):
            library, _, inner = module.partition(".")
            if library == "signedspark" and inner:
                assert LEVEL[inner.partition(".")[0]] <= LEVEL[folder], f"{path}: {module}"
            if library == "pyspark":
                assert path.is_relative_to(PACKAGE / "engines" / "spark"), f"{path}: {module}"
            if library in ("pyarrow", "pandas"):
                assert LEVEL[folder] >= LEVEL["tables"], f"{path}: {module}"
