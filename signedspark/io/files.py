"""The files below a folder, on this machine or on any file system that Arrow can open."""

from __future__ import annotations

import json
import os
import shutil
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import IO, Any, TypeVar

import pyarrow as pa
from pyarrow import fs

from signedspark.io import Location
from signedspark.io.commits import left_over
from signedspark.io.locations import filesystem, local_path

T = TypeVar("T")

_FILES_AT_ONCE = 16


class Folder:
    """Its files go by their relative paths."""

    def __init__(self, location: Location) -> None:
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

    def names(self) -> set[str]:
        """The files and folders directly within it."""
        if self.path is not None:
            return {path.name for path in self.path.iterdir()}
        selector = fs.FileSelector(self.root, allow_not_found=True)
        return {info.base_name for info in self.filesystem.get_file_info(selector)}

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
        make_folder(self.filesystem, f"{self.root}/{name}".rpartition("/")[0])
        return self.filesystem.open_output_stream(f"{self.root}/{name}", compression=None)

    def read(self, name: str) -> bytes:
        with self.open(name) as stream:
            return stream.read()

    def parts(self) -> list[str]:
        """The files of a table, in order, without markers and what failed writes left."""
        names = self.sizes().keys()
        return sorted(it for it in names - left_over(names, self.read) if not is_bookkeeping(it))

    def move(self, name: str, to: Folder) -> None:
        """Move a file within one file system; by copying, if that cannot rename."""
        if self.path is None or to.path is None:
            source, target = f"{self.root}/{name}", f"{to.root}/{name}"
            make_folder(self.filesystem, target.rpartition("/")[0])
            try:
                self.filesystem.move(source, target)
            except NotImplementedError:
                self.filesystem.copy_file(source, target)
                self.filesystem.delete_file(source)
        else:
            (to.path / name).parent.mkdir(parents=True, exist_ok=True)
            move_file(self.path / name, to.path / name)

    def read_json(self, name: str) -> dict[str, Any] | None:
        """A JSON object from a file, or None if the file is absent or holds something else."""
        try:
            content = json.loads(self.read(name))
        except (OSError, ValueError, RecursionError, pa.ArrowException):
            return None
        return content if isinstance(content, dict) else None


def make_folder(files: fs.FileSystem, path: str) -> None:
    """S3 and GCS need none. Arrow would look at every folder above, where a key may be barred."""
    if files.type_name not in ("s3", "gcs"):
        files.create_dir(path)


def for_each_file(work: Callable[[str], T], names: Iterable[str]) -> list[T]:
    """An object store is slow to answer each request, so several files are worked on at once."""
    with ThreadPoolExecutor(_FILES_AT_ONCE) as pool:
        return list(pool.map(work, names))


def create_file(location: str) -> pa.NativeFile:
    """Open a new file in a folder that exists. So a task that is late cannot bring it back."""
    files, path = filesystem(location)
    return files.open_output_stream(path, compression=None)


def is_bookkeeping(name: str) -> bool:
    """Whether a file is one that Spark or a desktop leaves about, and no reader opens."""
    base = Path(name).name
    markers = ("_SUCCESS", "_committed_", "_started_", ".DS_Store", "._", "Thumbs.db")
    return base.startswith(markers) or (base.startswith(".") and base.endswith(".crc"))


def move_file(source: Path, target: Path) -> None:
    """A mount may be unable to rename, or to copy a file's times and permissions."""
    try:
        source.replace(target)
    except OSError:
        try:
            shutil.copyfile(source, target, follow_symlinks=False)
        except BaseException:
            target.unlink(missing_ok=True)  # half a copy must not be taken for the file
            raise
        source.unlink()
