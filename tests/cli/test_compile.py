"""For this very processor, so that the kernels which other tests have compiled are reused."""

import os
import subprocess
import sys

from llvmlite.binding import get_host_cpu_name
from numba.core.codegen import get_host_cpu_features

import signedspark
from signedspark.graph.cache import COMPILING

LIST_KERNELS = """
import sys
for name, module in list(sys.modules.items()):
    for kernel in vars(module).values() if name.startswith("signedspark.") else ():
        if type(kernel).__name__ == "CPUDispatcher":
            for types in kernel.signatures:
                print(kernel.py_func.__module__, kernel.__name__, types)
"""


def python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def kernels_of(code):
    ended = python("-c", code + LIST_KERNELS)
    assert ended.returncode == 0, ended.stderr
    assert COMPILING not in ended.stderr
    return set(ended.stdout.splitlines())


def test_after_it_a_first_evaluate_compiles_nothing(tmp_path):
    own = {"NUMBA_CPU_NAME": get_host_cpu_name(), "NUMBA_CPU_FEATURES": get_host_cpu_features()}
    ended = python("-m", "signedspark", "compile", PATH="", JAVA_HOME="", **own)
    assert ended.returncode == 0, ended.stderr
    assert os.environ.get("NUMBA_CACHE_DIR", "__pycache__") in ended.stdout

    # The cache may hold more than the command put there, so the two lists are compared as well.
    signedspark.generate(nodes=900, edges=9000, out=(edges := str(tmp_path / "edges.csv")))
    needed = kernels_of(f"import signedspark; signedspark.evaluate({edges!r})")
    rehearsed = kernels_of("from signedspark.cli.compiling.rehearsal import rehearse; rehearse()")
    assert len(needed) > 30
    assert needed - rehearsed == set()


def test_a_cache_that_cannot_be_written_is_an_error(tmp_path):
    (file := tmp_path / "file").touch()
    ended = python("-m", "signedspark", "compile", NUMBA_CACHE_DIR=str(file))
    assert (ended.returncode, ended.stdout, ended.stderr.count("\n")) == (1, "", 1)
    assert f"the cache {file} cannot be written" in ended.stderr


def test_a_second_process_starts_only_for_an_empty_cache_and_ends_with_the_command(tmp_path):
    code = """
import os, psutil
from signedspark.cli.compiling.second_core import compiling_the_model
os.cpu_count = lambda: 2
with compiling_the_model():
    print(len(psutil.Process().children()))
print(len(psutil.Process().children()))
"""
    assert python("-c", code, NUMBA_CACHE_DIR=str(tmp_path)).stdout.split() == ["1", "0"]
    rehearsed = python("-m", "signedspark.cli.compiling.model_first")
    assert rehearsed.returncode == 0, rehearsed.stderr
    assert python("-c", code).stdout.split() == ["0", "0"]
