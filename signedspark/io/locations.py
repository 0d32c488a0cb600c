"""From a path, folder, glob or URI to the files that hold the rows."""

from __future__ import annotations

import fnmatch
import glob
import os
import re
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any, NamedTuple
from urllib.parse import unquote, urlparse

import pyarrow as pa

from signedspark.errors import InputError

MANIFEST = "_manifest.json"
TABLE_PREFIX = "table:"

_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:/")
_BOOKKEEPING = re.compile(
    r"\..*|~\$.*|__MACOSX|Thumbs\.db|desktop\.ini"
    r"|_(SUCCESS|metadata|common_metadata|spark_metadata|committed.*|started.*)"
)
_NOTES = re.compile(r"(readme|licen[cs]e|citation)\b.*|.*\.(md|html|pdf|png)", re.IGNORECASE)


class File(NamedTuple):
    """One file, wherever it lives."""

    name: str
    size: int
    open: Callable[[], IO[bytes]]
    partition: tuple[tuple[str, str], ...] = ()  # From folders named key=value above it.
    whole: bool = True  # False if ``open`` gives only the first lines, already decompressed.


class Listing(NamedTuple):
    """The files to read, and the names of those beside them that hold no rows."""

    files: list[File]
    passed_over: list[str]


class DeltaTableError(InputError):
    """The folder is a Delta table, whose Parquet files include deleted rows."""


def is_location(source: object) -> bool:
    """Whether the source names something, rather than being a table in memory."""
    return isinstance(source, str | os.PathLike)


def local_path(location: str | os.PathLike[str]) -> Path | None:
    """The path on this machine, or None for a catalog table or another file system's URI."""
    text = os.fspath(location)
    if text.startswith("file:"):
        path = urlparse(text).path
        return Path(path if os.path.lexists(path) else unquote(path))
    if text.startswith(TABLE_PREFIX) or _URI.match(text):
        return None
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path's raises on an unknown ~name)


def local_paths(source: object) -> list[Path]:
    """The existing files and folders on this machine that a source names."""
    if isinstance(source, list | tuple):
        return [path for part in source if is_location(part) for path in local_paths(part)]
    path = local_path(source) if isinstance(source, str | os.PathLike) and str(source) else None
    if path is None:
        return []
    if os.path.lexists(path):
        return [path]
    return [Path(match) for match in sorted(glob.glob(str(path), recursive=True))]  # noqa: PTH207


def resolve_uri(uri: str) -> tuple[Any, str]:
    """Arrow's file system for a URI, and the path within it."""
    from pyarrow import fs

    try:
        return fs.FileSystem.from_uri(uri)
    except (pa.ArrowException, OSError, ValueError, ImportError) as error:
        raise InputError(
            f"{uri}: this file system cannot be opened from Python ({error}); use a local or "
            "mounted path such as /Volumes/..., or for input, --engine spark"
        ) from None


def list_files(location: str | os.PathLike[str]) -> Listing:
    """The files of a path, folder, glob or URI, in order of name."""
    text = os.fspath(location)
    if text.startswith(TABLE_PREFIX):
        raise InputError(f"{text} is a catalog table, which only Spark reads; pass --engine spark")
    try:
        listings = _list_local(text) if local_path(text) is not None else _list_remote(text)
    except OSError as error:
        raise InputError(f"{text} cannot be read: {error.strerror or error}") from None
    if not listings:
        raise InputError(f"{text or repr(text)}: no such file or folder; check the path")
    files = {file.name: file for listing in listings for file in listing.files}
    if not files:
        raise InputError(f"{text} holds no data files; name a file of edges or a folder of them")
    return Listing(list(files.values()), [n for listing in listings for n in listing.passed_over])


def choose_data(folder: str, members: Iterable[tuple[str, File]]) -> Listing:
    """The members of a folder or archive that hold rows, given with their relative paths."""
    found = sorted(((PurePosixPath(path), file) for path, file in members), key=lambda m: m[0])
    _refuse_special_folder(folder, {path.parts[0] for path, _ in found if path.parts})
    results = {path.parent for path, _ in found if path.name == MANIFEST}
    konect = any(path.name.startswith("out.") for path, _ in found)
    listing = Listing([], [])
    for path, file in found:
        if any(map(_BOOKKEEPING.fullmatch, path.parts)) or results.intersection(path.parents):
            continue
        describes = konect and path.name.startswith(("meta.", "ent.", "rel."))
        if describes or _NOTES.fullmatch(path.name):
            listing.passed_over.append(file.name)
            continue
        pairs = (part.partition("=") for part in path.parent.parts if "=" in part)
        partition = tuple((key, unquote(value)) for key, _, value in pairs)
        listing.files.append(file._replace(partition=partition))
    return listing


def _refuse_special_folder(folder: str, entries: set[str]) -> None:
    if "_delta_log" in entries:
        raise DeltaTableError(f"{folder} is a Delta table; read it with --engine spark")
    if "_temporary" in entries:
        raise InputError(f"{folder} holds _temporary: the job that writes it has not finished")
    if MANIFEST in entries:
        tables = sorted(name for name in entries if "." not in name or name.endswith(".csv"))
        raise InputError(
            f"{folder} is an output folder of signedspark; name a table inside it "
            f"({', '.join(tables) or 'it has none'})"
        )


def _list_local(text: str) -> list[Listing]:
    paths = local_paths(text)
    if len(paths) > 1:
        paths = [path for path in paths if not _BOOKKEEPING.fullmatch(path.name)]
    return [
        _list_folder(path) if path.is_dir() else Listing([_local_file(path)], []) for path in paths
    ]


def _list_folder(folder: Path) -> Listing:
    def fail(error: OSError) -> None:
        raise error

    walk = os.walk(folder, onerror=fail, followlinks=True)
    paths = (Path(parent, name) for parent, _, names in walk for name in names if name[0] != ".")
    members = ((path.relative_to(folder).as_posix(), _local_file(path)) for path in paths)
    return choose_data(str(folder), members)


def _local_file(path: Path) -> File:
    size = path.stat().st_size
    if not path.is_file():
        raise InputError(f"{path} is a pipe or device, which cannot be reread; save it to a file")
    return File(str(path), size, lambda: path.open("rb"))


def _list_remote(uri: str) -> list[Listing]:
    from pyarrow import fs

    root = re.sub(r"/[^/]*[*\[].*", "", uri).rstrip("/")
    pattern = uri.rstrip("/")[len(root) + 1 :]
    filesystem, path = resolve_uri(root)
    info = filesystem.get_file_info(path)
    if info.type == fs.FileType.NotFound:
        return []
    if info.is_file:
        return [Listing([File(uri, info.size, partial(filesystem.open_input_file, path))], [])]
    members = []
    for info in filesystem.get_file_info(fs.FileSelector(path, recursive=True)):
        relative = info.path[len(path) :].lstrip("/")
        if info.is_file and fnmatch.fnmatchcase(relative, pattern or "*"):
            opener = partial(filesystem.open_input_file, info.path)
            members.append((relative, File(f"{root}/{relative}", info.size, opener)))
    return [choose_data(uri, members)]
