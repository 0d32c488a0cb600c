"""The memory of Spark's Python workers, and the disk that a job takes, on Linux."""

from __future__ import annotations

import contextlib
import shutil
import sys
import threading
from pathlib import Path

import psutil

from benchmarks.harness import resident_bytes


class Workers(threading.Thread):
    """Follows each worker's peak resident set (VmHWM), in which mapped files count too."""

    def __init__(self, disk: str | Path = ".") -> None:
        super().__init__(daemon=True)
        self._disk, self._used = disk, shutil.disk_usage(disk).used
        self.disk_bytes = 0  # the peak growth of that folder's file system
        self._peak, self._lock, self._done = 0, threading.Lock(), threading.Event()

    def __enter__(self) -> Workers:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()

    def run(self) -> None:  # a worker's mark goes with it, and Spark may end one at any time
        while not self._done.wait(0.25):
            self._look(restart=False)
            self.disk_bytes = max(self.disk_bytes, shutil.disk_usage(self._disk).used - self._used)

    def peak_mb(self, *, restart: bool = False) -> float:
        """The highest of any worker so far. A restart lowers each mark to what is held now."""
        return self._look(restart) / 1e6 or sys.exit("No Python worker was found.")

    def _look(self, restart: bool) -> int:
        with self._lock:
            for process in psutil.Process().children(recursive=True):
                with contextlib.suppress(psutil.Error, OSError, IndexError):  # it has ended
                    if "pyspark.daemon" in process.cmdline():
                        self._peak = max(self._peak, resident_bytes("VmHWM", process.pid))
                        if restart:
                            Path(f"/proc/{process.pid}/clear_refs").write_text("5")
            peak, self._peak = self._peak, 0 if restart else self._peak
        return peak
