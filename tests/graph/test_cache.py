"""One tiny kernel in a copy of the package, with a process for each run."""

import os
import shutil
import subprocess
import sys

import pytest

from signedspark.graph.cache import COMPILING, PACKAGE, portable_cpus

PROGRAM = """
import sys
from signedspark import progress
from signedspark.factor import FACTOR
from signedspark.graph.jit import in_place

@in_place
def scale(number):
    return FACTOR * number

if "read-only" in sys.argv:  # Permissions would not stop the superuser.
    from numba.core import caching
    def refuse(self):
        raise PermissionError
    caching._CacheLocator.ensure_cache_path = refuse
    scale = in_place(scale.py_func)

with progress.timing(is_shown=True):
    print(scale(7), scale(0.5))
"""


@pytest.fixture
def package(tmp_path):
    copy = tmp_path / "site" / "signedspark"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "program.py").write_text(PROGRAM)
    (copy / "factor.py").write_text("FACTOR = 2")
    return copy


@pytest.fixture
def compiles(package, tmp_path):
    usual = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    usual |= {"PYTHONPATH": str(package.parent), "XDG_CACHE_HOME": str(tmp_path / "cache")}

    def run(*arguments, prints="14 1.0", **environment):
        command = [sys.executable, "-m", "signedspark.program", *arguments]
        ended = subprocess.run(
            command, cwd=tmp_path, env=usual | environment, capture_output=True, text=True
        )
        assert ended.stdout == prints + "\n", ended.stderr
        assert ended.stderr in ("", COMPILING + "\n")
        return bool(ended.stderr)

    return run


def test_an_image_is_read_on_another_processor_with_other_times_and_no_writing(compiles, package):
    assert compiles(NUMBA_CPU_NAME=portable_cpus()[0], NUMBA_CPU_FEATURES="")
    os.utime(package / "program.py", (1e9, 1e9))
    assert not compiles("read-only")
    shutil.rmtree(package / "__pycache__")
    assert compiles("read-only")


def test_code_for_one_processor_or_from_before_any_edit_is_not_used(compiles, package):
    assert compiles()
    assert compiles(NUMBA_CPU_NAME="generic")
    (package / "factor.py").write_text("FACTOR = 10")
    assert compiles(prints="70 5.0")


def test_a_shipped_archive_compiles_once_wherever_each_job_puts_it(compiles, package, tmp_path):
    def shipped(job):
        return shutil.make_archive(tmp_path / job / "code", "zip", package.parent)

    assert compiles(PYTHONPATH=shipped("first"))
    assert not compiles(PYTHONPATH=shutil.move(shipped("second"), tmp_path / "code.whl").as_posix())
    assert compiles(PYTHONPATH=shipped("homeless"), XDG_CACHE_HOME=os.devnull)
    (package / "factor.py").write_text("FACTOR = 10")
    assert compiles(PYTHONPATH=shipped("upgraded"), prints="70 5.0")


def test_a_damaged_file_is_compiled_again(compiles, package):
    assert compiles()
    for file in (package / "__pycache__").glob("*.nbc"):
        code = bytearray(file.read_bytes())
        code[200:700] = bytes(500)
        file.write_bytes(code)
    assert compiles()
    assert not compiles()


def test_files_that_a_killed_run_left_of_earlier_code_are_never_used(compiles, package):
    assert compiles()
    earlier = {file: file.read_bytes() for file in (package / "__pycache__").glob("*.nb*")}
    (package / "factor.py").write_text("FACTOR = 10")
    assert compiles(prints="70 5.0")
    assert not any(file.exists() for file in earlier)
    for file, code in earlier.items():
        file.write_bytes(code)
    assert not compiles(prints="70 5.0")
