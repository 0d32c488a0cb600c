"""Write a generated graph, as one file or as a folder of Parquet files only."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import csv

from signedspark.errors import InputError
from signedspark.io.files import Folder, move_file
from signedspark.io.locations import (
    filesystem,
    inside,
    local_path,
    parent_of,
    split_query,
)
from signedspark.io.manifest import RECIPE
from signedspark.io.staging import Staging, sweep
from signedspark.io.stores import StoreStaging, cannot_replace

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}


def text_separator(name: str) -> str | None:
    """The separator that a file's name asks for; None if it does not ask for text."""
    return _SEPARATORS.get(Path(split_query(name)[0].lower().removesuffix(".gz")).suffix)


@contextmanager
def staged(out: str, *, overwrite: bool, recipe: dict[str, object]) -> Iterator[str]:
    """Yield a place to write a file or a folder, and move that to ``out`` if all goes well."""
    if (given := local_path(out)) is None:
        with _staged_in_store(out) as hidden:
            yield hidden
        return
    target = Path(os.path.realpath(given))
    sweep(target)
    taken = target.is_file() or (target.is_dir() and any(target.iterdir()))
    if taken and target.is_dir() and not _is_ours(target):
        raise InputError(f"{out} holds files that `generate` did not write; choose another --out")
    if taken and not overwrite:
        raise InputError(f"{out} already exists; pass --overwrite, or choose another --out")
    with closing(Staging(target)) as staging:
        place = staging.new / target.name
        yield str(place)
        if place.is_file() and not target.is_dir():
            move_file(place, target)
            return
        if place.is_dir():
            for path in list(place.iterdir()):
                move_file(path, staging.new / path.name)
            place.rmdir()
        files = [path.name for path in staging.new.iterdir()]
        (staging.new / RECIPE).write_text(json.dumps(recipe | {"files": files}, indent=2))
        staging.swap(replace=taken)


def write_blocks(blocks: Iterable[pa.Table], schema: pa.Schema, place: str) -> None:
    """Write text or Parquet, as the name asks, holding one block in memory at a time."""
    files, path = filesystem(place)
    if separator := text_separator(place):
        with files.open_output_stream(path) as stream:  # compresses a name that ends in .gz
            stream.write((separator.join(schema.names) + "\n").encode())
            for block in blocks:
                csv.write_csv(
                    block, stream, csv.WriteOptions(include_header=False, delimiter=separator)
                )
    elif path.lower().endswith(".parquet"):
        with pq.ParquetWriter(path, schema, filesystem=files) as writer:
            for block in blocks:
                writer.write_table(block)
    else:
        for number, block in enumerate(blocks):
            with Folder(place).create(f"part-{number:05}.parquet") as stream:
                pq.write_table(block, stream)


@contextmanager
def _staged_in_store(out: str) -> Iterator[str]:
    """Under a hidden name beside it, since a stream that fails still makes its object."""
    try:
        files, path = filesystem(out)
    except InputError:
        yield out  # Only Spark can write it, and refuses to replace anything.
        return
    if files.get_file_info(path).is_file or Folder(out).sizes():
        raise cannot_replace(out)
    name = path.rpartition("/")[2]
    with closing(StoreStaging(parent_of(out), only=name)) as staging:
        yield inside(staging.new, name)
        staging.swap(replace=False)


def _is_ours(folder: Path) -> bool:
    try:
        written = {RECIPE, *json.loads((folder / RECIPE).read_text())["files"]}
    except (OSError, ValueError, LookupError, TypeError):
        return False
    return all(path.name in written for path in folder.iterdir())
