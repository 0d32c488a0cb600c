"""Find the part files that a failed or replaced write left, from Databricks's commit markers.

A write's parts have ``tid-<id>`` in their names. It makes ``_started_<id>`` first, and at its end
``_committed_<id>``, which lists the parts that it ``added`` and those that it ``removed``.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Collection

from signedspark.errors import InputError

UNFINISHED = "_temporary"
"""What Hadoop's committer keeps in a folder until the write ends."""
_WRITE = re.compile(r"-tid-(\d+)-")


def write_of(name: str) -> str | None:
    """The id of the write that made a part."""
    return found[1] if (found := _WRITE.search(name.rpartition("/")[2])) else None


def left_over(names: Collection[str], read: Callable[[str], bytes]) -> set[str]:
    """Those among the files below a folder that are parts, but no data.

    >>> left_over(["a/_started_7", "a/part-0-tid-7-x.csv", "a/part-0-tid-8-x.csv"], bytes)
    {'a/part-0-tid-7-x.csv'}
    """
    added, removed, known = {}, set(), set(names)
    for name in names:
        folder, marker, write = name.rpartition("_committed_")
        if marker and "/" not in write and folder[-1:] in ("", "/"):
            try:
                commit = json.loads(read(name) or b"{}")
                added[folder, write] = {folder + part for part in commit.get("added", ())}
                removed |= {folder + part for part in commit.get("removed", ())}
            except (ValueError, AttributeError, TypeError):
                raise InputError(
                    f"{name} is damaged, so it is not known which files beside it are data; write "
                    "the folder again"
                ) from None

    def is_left_over(name: str) -> bool:
        folder, write = name[: name.rfind("/") + 1], write_of(name)
        if listed := added.get((folder, write or "")):
            return name not in listed
        return (folder, write) not in added and f"{folder}_started_{write}" in known

    return removed & known | {name for name in names if write_of(name) and is_left_over(name)}
