"""The list of what an output folder held when it was written, and checks against it."""

from __future__ import annotations

import json
import zlib

from signedspark.errors import InputError
from signedspark.io.files import Folder, is_bookkeeping

MANIFEST, REPORT = "_manifest.json", "report.json"
JOURNAL = "_journal"
"""A folder of answers that were paid for. It is in no result's way, and each takes it over."""
RECIPE = ".signedspark.json"
"""What marks a generated folder. Readers pass over names that start with a dot."""
CHECKSUM_BYTES = 1 << 30
"""A folder's files get checksums, smallest first, up to this total; the rest, sizes."""
_WRITER = "signedspark"
_EDITABLE = ("queries.csv", "report.html")  # Nothing is computed from these.


def build_manifest(folder: Folder, report: bytes) -> bytes:
    """The manifest of a folder's files and of the report that is about to join them."""
    files: dict[str, dict[str, int]] = {REPORT: {"bytes": len(report), "crc32": zlib.crc32(report)}}
    budget = CHECKSUM_BYTES
    parts = set(folder.parts())  # Databricks clears away what is left over, later
    for name, size in sorted(folder.sizes().items(), key=lambda item: item[::-1]):
        if name in parts:
            budget -= size
            files[name] = {"bytes": size}
            if budget >= 0:
                files[name]["crc32"] = _checksum(folder, name)
    return json.dumps({"writer": _WRITER, "files": files}, indent=1, sort_keys=True).encode()


def listed_files(folder: Folder) -> dict[str, dict[str, int]] | None:
    """The manifest's entries, or None if signedspark did not write this folder."""
    manifest = folder.read_json(MANIFEST) or {}
    files = manifest.get("files")
    if manifest.get("writer") != _WRITER or not isinstance(files, dict) or REPORT not in files:
        return None
    whole = all(isinstance(e, dict) and isinstance(e.get("bytes"), int) for e in files.values())
    return files if whole else None


def verify(folder: Folder, remedy: str) -> None:
    """Refuse a folder whose files are not those that were written, naming the first."""
    listed = listed_files(folder)
    if listed is None:
        raise InputError(f"{folder.name} is incomplete: {MANIFEST} is missing or damaged; {remedy}")
    sizes = folder.sizes()
    for name, entry in listed.items():
        if name in _EDITABLE:
            continue
        if name not in sizes:
            raise InputError(f"{folder.name} is incomplete: {name} is missing; {remedy}")
        if _differs(folder, name, sizes[name], entry):
            change = "truncated or edited" if sizes[name] < entry["bytes"] else "edited or damaged"
            raise InputError(f"{folder.name}: {name} was {change} after it was written; {remedy}")
    tables = {name.partition("/")[0] for name in listed if "/" in name}
    for name in folder.parts():
        if name not in listed and name.partition("/")[0] in tables:
            raise InputError(f"{folder.name} was edited: {name} was added to a table; remove it")


def users_files(folder: Folder) -> list[str]:
    """The files that someone added to an output folder, and the CSV files that they edited."""
    listed = listed_files(folder) or {}
    return [
        name
        for name, size in sorted(folder.sizes().items())
        if name != MANIFEST
        and not is_bookkeeping(name)
        and (
            name not in listed
            or (name.endswith(".csv") and _differs(folder, name, size, listed[name]))
        )
    ]


def _differs(folder: Folder, name: str, size: int, entry: dict[str, int]) -> bool:
    return size != entry["bytes"] or (
        "crc32" in entry and _checksum(folder, name) != entry["crc32"]
    )


def _checksum(folder: Folder, name: str) -> int:
    checksum = 0
    with folder.open(name) as stream:
        while block := stream.read(1 << 21):
            checksum = zlib.crc32(block, checksum)
    return checksum
