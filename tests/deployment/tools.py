"""Running other programs."""

import shutil
import subprocess
import sysconfig
import time
from pathlib import Path

from signedspark.graph.cache import PACKAGE, home_of

ROOT = Path(__file__).resolve().parents[2]
UV = shutil.which("uv", path=sysconfig.get_path("scripts"))
"""Much quicker than pip, which takes over wherever uv is absent or cannot reach the packages."""
PATIENCE = 900  # seconds; it only keeps a hang from lasting for ever
QUICK_JVM = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:ReservedCodeCacheSize=256m"
"""Small jobs spend their time in the JVM's optimizing compiler, not in what it makes.

Without that compiler the JVM keeps only 48 MB of compiled code, which Spark outgrows.
"""


def output(*command, **options):
    """What a command printed. If it fails, the test does, with what it said."""
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def copy_kernels(cache_of, leave_out=()):
    """Spare another copy of the package the kernels that the checkout has already compiled.

    ``cache_of`` takes a subpackage's relative path, and gives the folder where that copy looks.
    Subpackages of the names in ``leave_out`` are left for the copy to compile.
    """
    for module in PACKAGE.glob("*/**/__init__.py"):
        subpackage = module.parent.relative_to(PACKAGE)
        if subpackage.parts[0] not in leave_out:
            for file in home_of(str(module)).glob("*.nb[ic]"):
                cache_of(subpackage).mkdir(parents=True, exist_ok=True)
                shutil.copy(file, cache_of(subpackage))


def wait_for(find, what):
    """The first thing that ``find`` returns."""
    deadline = time.monotonic() + PATIENCE
    while not (found := find()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.1)
    return found
