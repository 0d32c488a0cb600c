"""From a path, folder, glob or URI to the files that hold the rows."""

from __future__ import annotations

import fnmatch
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from itertools import takewhile
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple
from urllib.parse import unquote

from pyarrow import fs

from signedspark.errors import InputError, NoRowsError
from signedspark.io.commits import UNFINISHED, left_over, write_of
from signedspark.io.files import Folder
from signedspark.io.locations import (
    TABLE_PREFIX,
    filesystem,
    local_path,
    local_paths,
    resolve,
    split_query,
)
from signedspark.io.manifest import MANIFEST
from signedspark.io.reading.lakes import DeltaTableError, refuse_parts_of_tables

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
    files = list({file.name: file for listing in listings for file in listing.files}.values())
    place, query = split_query(text)
    is_one_part = len(files) == 1 and resolve(files[0].name) == resolve(place)
    if not (files := files if is_one_part else _committed(files, query)):
        is_finished = _exists(query, f"{resolve(place)}/_SUCCESS")
        refusal = NoRowsError if is_finished else InputError
        raise refusal(f"{text} holds no data files; name a file of edges or a folder of them")
    refuse_parts_of_tables(text, (resolve(it.name) for it in files), partial(_exists, query))
    return Listing(
        with_glob_partitions(files, text), [n for listing in listings for n in listing.passed_over]
    )


def choose_data(folder: str, members: Iterable[tuple[str, File]]) -> Listing:
    """The members of a folder or archive that hold rows, given with their relative paths."""
    found = sorted(((PurePosixPath(path), file) for path, file in members), key=lambda m: m[0])
    _refuse_special_folder(folder, {path.parts[0] for path, _ in found if path.parts})
    if any(UNFINISHED in path.parts for path, _ in found):
        raise unfinished(folder)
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
        listing.files.append(file._replace(partition=_partition(path.parent.parts)))
    return listing


def with_glob_partitions(files: Iterable[File], source: str) -> list[File]:
    """What a glob matches has a column for every ``key=value`` folder that it lies in."""
    if not re.search(r"[*?\[]", split_query(source)[0]) or os.path.lexists(source):
        return list(files)
    return [file._replace(partition=_partition(_keyed_folders(file.name))) for file in files]


def _keyed_folders(name: str) -> list[str]:
    return [*takewhile(lambda part: "=" in part, reversed(name.split("/")[:-1]))][::-1]


def _partition(folders: Iterable[str]) -> tuple[tuple[str, str], ...]:
    pairs = (part.partition("=") for part in folders if "=" in part)
    return tuple((key, unquote(value)) for key, _, value in pairs)


def _exists(query: str, location: str) -> bool:
    """Its last part may be a glob. A folder that may not be listed has nothing."""
    folder, _, name = location.rpartition("/")
    with suppress(OSError, InputError):
        if "*" in name:
            return bool(fnmatch.filter(Folder(folder + query).names(), name))
        files, path = filesystem(location + query)
        return bool(files.get_file_info(path).type)
    return False


def unfinished(folder: str) -> InputError:
    return InputError(f"{folder} holds {UNFINISHED}: the job that writes it has not finished")


def _committed(files: list[File], query: str) -> list[File]:
    """Without what a failed write left. The markers lie beside the parts, even under a glob."""
    by_folder: dict[str, dict[str, File]] = defaultdict(dict)
    for file in files:
        parent, _, name = file.name.rpartition("/")
        if write_of(name) or name.startswith("part-"):
            by_folder[(parent or ".") + query][name] = file
    stale = set()
    for parent, own in by_folder.items():
        folder = Folder(parent)
        names = folder.names()
        if UNFINISHED in names:
            raise unfinished(parent)
        stale |= {own[name].name for name in left_over(names, folder.read) if name in own}
    return [file for file in files if file.name not in stale]


def _refuse_special_folder(folder: str, entries: set[str]) -> None:
    if "_delta_log" in entries:
        raise DeltaTableError(f"{folder} is a Delta table; name that folder alone")
    if MANIFEST in entries:
        tables = sorted(name for name in entries if "." not in name or name.endswith(".csv"))
        raise InputError(
            f"{folder} is an output folder of signedspark; name a table inside it "
            f"({', '.join(tables) or 'it has none'})"
        )


def _list_local(text: str) -> list[Listing]:
    paths = local_paths(text)
    if len(paths) > 1:
        if any(path.name == UNFINISHED for path in paths):
            raise unfinished(text)
        paths = [path for path in paths if not _BOOKKEEPING.fullmatch(path.name)]
    return [
        _list_folder(path) if path.is_dir() else Listing([_local_file(path)], []) for path in paths
    ]


def _list_folder(folder: Path) -> Listing:
    def fail(error: OSError) -> None:
        raise error

    if (folder / UNFINISHED).exists():  # even if nothing is in it yet
        raise unfinished(str(folder))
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
    place, query = split_query(uri)
    root = re.sub(r"/[^/]*[*?\[].*", "", place).rstrip("/")
    pattern = place.rstrip("/")[len(root) + 1 :]
    files, path = filesystem(root + query)
    info = files.get_file_info(path)
    if info.type == fs.FileType.NotFound:
        return []
    if info.is_file:
        return [Listing([File(place, info.size, partial(files.open_input_file, path))], [])]
    members = []
    for info in files.get_file_info(fs.FileSelector(path, recursive=True)):
        relative = info.path[len(path) :].lstrip("/")
        if info.is_file and fnmatch.fnmatchcase(relative, pattern or "*"):
            opener = partial(files.open_input_file, info.path)
            members.append((relative, File(f"{root}/{relative}", info.size, opener)))
    return [choose_data(uri, members)]
