"""``signedspark compile``: fill the cache with code that other machines can run too."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from signedspark.graph.cache import PACKAGE, SETTINGS, home_of, portable_cpus
from signedspark.progress import stage


def compile_kernels() -> str:
    """Rehearse every verb in a new process, since Numba settles on its processor when imported.

    Returns a few lines on where the code went, and which processors can run it.
    """
    if SETTINGS.CACHE_DIR:
        _check_writable(Path(SETTINGS.CACHE_DIR))
        folder = Path(SETTINGS.CACHE_DIR).absolute()
    else:
        _check_writable(home_of(__file__))
        folder = PACKAGE / "**" / "__pycache__" if PACKAGE.is_dir() else home_of(__file__).parent

    cpu, environment = SETTINGS.CPU_NAME or portable_cpus()[0], dict(os.environ)
    if not SETTINGS.CPU_NAME:
        environment |= {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": ""}
    with stage("Compiling"):
        command = [sys.executable, "-m", "signedspark.cli.compiling.rehearsal"]
        ended = subprocess.run(command, env=environment, stderr=subprocess.PIPE, text=True)
    if ended.returncode:
        last_words = ended.stderr.strip().rpartition("\n")[2] or f"status {ended.returncode}"
        raise OSError(f"compiling failed: {last_words}")

    needed = [name for name in ("CACHE_DIR", "CPU_NAME", "CPU_FEATURES") if getattr(SETTINGS, name)]
    names = ", ".join(f"NUMBA_{name}" for name in needed)
    reminder = f"\nLater runs need the same {names}." if needed else ""
    return f"The kernels are compiled for {cpu} processors, in {folder}{reminder}"


def _check_writable(folder: Path) -> None:
    """Numba would quietly write elsewhere, where an image's other users do not look."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise OSError(
            f"the cache {folder} cannot be written ({error.strerror}); "
            "set NUMBA_CACHE_DIR to a folder that can, here and in later runs"
        ) from None
