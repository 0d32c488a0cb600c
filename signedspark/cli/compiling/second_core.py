"""A first command compiles on two cores: while it reads and plans, another process does the model.

Numba compiles one kernel at a time in a process. The two share nothing but the cache, in which the
command finds the model's kernels when it comes to them, or else compiles them as usual.
"""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from signedspark.graph.cache import awaits_code
from signedspark.model.classifier.trees import add_leaves


@contextmanager
def compiling_the_model() -> Iterator[None]:
    """Beside this block, if the pooled model's kernels are not in the cache and could be."""
    if os.cpu_count() == 1 or not awaits_code(add_leaves):
        yield
        return
    line, quiet = (
        [sys.executable, "-m", "signedspark.cli.compiling.model_first"],
        subprocess.DEVNULL,
    )
    with subprocess.Popen(line, stdin=quiet, stdout=quiet, stderr=quiet) as other:
        try:
            yield
        finally:
            other.kill()
