"""The list of what an output folder held when it was written, and checks against it."""

from __future__ import annotations

import json
import os
import zlib
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
from pyarrow import fs

from signedspark.errors import InputError
from signedspark.storage.locations import filesystem, local_path

MANIFEST, REPORT = "_manifest.json", "report.json"
CHECKSUM_BYTES = 1 << 30
"""A folder's files get checksums, smallest first, up to this total; the rest, sizes."""
_WRITER = "signedspark"
_EDITABLE = ("queries.csv", "report.html")  # Nothing is computed from these.


class Folder:
    """A folder on this machine, or on any file system that Arrow can open."""

    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.name = os.fspath(location).rstrip("/") or "/"
        self.path = local_path(location)
        self.filesystem: Any = None
        if self.path is None:
            self.filesystem, self.root = filesystem(location)

    def sizes(self) -> dict[str, int]:
        """Every file below the folder, by its relative path."""
        if self.path is not None:
            paths = (p for p in self.path.rglob("*") if p.is_symlink() or not p.is_dir())
            return {
                path.relative_to(self.path).as_posix(): path.stat().st_size if path.exists() else 0
                for path in paths
            }
        selector = fs.FileSelector(self.root, recursive=True, allow_not_found=True)
        infos = self.filesystem.get_file_info(selector)
        return {i.path[len(self.root) :].lstrip("/"): i.size for i in infos if i.is_file}

    def open(self, name: str) -> IO[bytes]:
        """Open a file for reading."""
        if self.path is not None:
            return (self.path / name).open("rb")
        return self.filesystem.open_input_file(f"{self.root}/{name}")

    def create(self, name: str) -> IO[bytes]:
        """Open a new file for writing, making the folders above it."""
        if self.path is not None:
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            return (self.path / name).open("wb")
        self.filesystem.create_dir(f"{self.root}/{name}".rpartition("/")[0])
        return self.filesystem.open_output_stream(f"{self.root}/{name}", compression=None)

    def read_json(self, name: str) -> dict[str, Any] | None:
        """A JSON object from a file, or None if the file is absent or holds something else."""
        try:
            with self.open(name) as stream:
                content = json.loads(stream.read())
        except (OSError, ValueError, RecursionError, pa.ArrowException):
            return None
        return content if isinstance(content, dict) else None


def is_bookkeeping(name: str) -> bool:
    """Whether a file is one that Spark or a desktop leaves about, and no reader opens."""
    base = Path(name).name
    markers = ("_SUCCESS", "_committed_", "_started_", ".DS_Store", "._", "Thumbs.db")
    return base.startswith(markers) or (base.startswith(".") and base.endswith(".crc"))


def build_manifest(folder: Folder, report: bytes) -> bytes:
    """The manifest of a folder's files and of the report that is about to join them."""
    files: dict[str, dict[str, int]] = {REPORT: {"bytes": len(report), "crc32": zlib.crc32(report)}}
    budget = CHECKSUM_BYTES
    for name, size in sorted(folder.sizes().items(), key=lambda item: item[::-1]):
        if not is_bookkeeping(name):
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
    for name in sorted(sizes.keys() - listed.keys()):
        if name.partition("/")[0] in tables and not is_bookkeeping(name):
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
