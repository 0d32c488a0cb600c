"""One tiny kernel, in a process for each run."""

import os
import shutil
import subprocess
import sys

import pytest

from signedspark.graph.cache import portable_cpus
from signedspark.graph.pipeline import COMPILING

PROGRAM = """
import sys
from signedspark import progress
from signedspark.graph.jit import in_place

@in_place
def double(number):
    return 2 * number

if "read-only" in sys.argv:  # Permissions would not stop the superuser.
    from numba.core import caching
    def refuse(self):
        raise PermissionError
    caching._CacheLocator.ensure_cache_path = refuse
    double = in_place(double.py_func)

with progress.timing():
    print(double(7), double(0.5))
"""


@pytest.fixture
def compiles(tmp_path):
    (program := tmp_path / "program.py").write_text(PROGRAM)
    usual = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}

    def run(*arguments, **environment):
        command = [sys.executable, program, *arguments]
        ended = subprocess.run(command, env=usual | environment, capture_output=True, text=True)
        assert ended.stdout == "14 1.0\n", ended.stderr
        assert ended.stderr in ("", COMPILING + "\n")
        return bool(ended.stderr)

    return run


def test_an_image_is_read_on_another_processor_with_other_times_and_no_writing(compiles, tmp_path):
    assert compiles(NUMBA_CPU_NAME=portable_cpus()[0], NUMBA_CPU_FEATURES="")
    os.utime(tmp_path / "program.py", (1e9, 1e9))
    assert not compiles("read-only")
    shutil.rmtree(tmp_path / "__pycache__")
    assert compiles("read-only")


def test_code_for_one_processor_or_an_earlier_source_is_not_used(compiles, tmp_path):
    assert compiles()
    assert compiles(NUMBA_CPU_NAME="generic")
    (tmp_path / "program.py").write_text(PROGRAM + "# edited")
    assert compiles()
