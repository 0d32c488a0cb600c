"""``--task-memory``: its spellings, its floor, its defaults, and the memory that there is."""

from __future__ import annotations

import contextlib
import os
import re
from pathlib import Path

from signedspark.errors import InputError

ON_ONE_MACHINE = 6 * 10**9
"""The most that a worker is given unasked, where it shares the machine with the driver."""
ON_SERVERLESS = 900 * 10**6
"""Databricks kills a serverless worker at 1 GB."""
LEAST = 700 * 10**6
"""Python, the libraries and the compiler take about 500 MB of it."""
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
"""Where versions 2 and 1 of Linux's control groups state a limit."""


def task_bytes(flag: str, size: object) -> int:
    """Bytes, or a size in MB or GB. MiB and GiB are binary, and so are Spark's m and g.

    >>> task_bytes("--task-memory", "1.5 GB"), task_bytes("--task-memory", "1g")
    (1500000000, 1073741824)
    """
    found = re.fullmatch(r"(\d{1,18}(?:\.\d+)?) ?(?:([mgt])(b|ib)?)?", str(size).strip().lower())
    if found is None:
        raise InputError(f"{flag} must be a size, such as 900MB or 3GB; got {size!r}")
    number, unit, kind = found.groups()
    count = float(number) * (1000 if kind == "b" else 1024) ** (
        "mgt".index(unit) + 2 if unit else 0
    )
    if count < LEAST:
        raise InputError(
            f"{flag} {size} leaves a worker no room beside Python and its libraries; give at "
            f"least {LEAST // 10**6}MB"
        )
    return int(count)


def machine_bytes() -> int | None:
    """This machine's memory, within a container's limit if there is one; None if it is unknown."""
    limits = []
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):  # without a limit it says "max"
            limits.append(int(Path(path).read_text()))
    return min(limits, default=None)
