"""Where a generated graph goes: one file, or a folder that holds nothing but its Parquet."""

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
from signedspark.storage.locations import local_path
from signedspark.storage.staging import Staging, sweep

_MARKER = ".signedspark.json"  # Readers pass over names that start with a dot.
_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}


def text_separator(name: str) -> str | None:
    """The separator that a file's name asks for; None if it does not ask for text."""
    return _SEPARATORS.get(Path(name.lower().removesuffix(".gz")).suffix)


@contextmanager
def staged(out: str, *, overwrite: bool, recipe: dict[str, object]) -> Iterator[str]:
    """Yield a place to write a file or a folder, and move that to ``out`` if all goes well."""
    if (given := local_path(out)) is None:
        yield out  # Spark writes it, and refuses to replace anything.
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
            place.replace(target)
            return
        for path in list(place.iterdir()) if place.is_dir() else ():
            path.rename(staging.new / path.name)
        if place.is_dir():
            place.rmdir()
        files = [path.name for path in staging.new.iterdir()]
        (staging.new / _MARKER).write_text(json.dumps(recipe | {"files": files}, indent=2))
        staging.swap(replace=taken)


def write_blocks(blocks: Iterable[pa.Table], schema: pa.Schema, place: str) -> None:
    """Write text or Parquet, as the name asks, holding one block in memory at a time."""
    if local_path(place) is None:
        raise InputError(f"only Spark writes to {place}, and only Parquet; choose a local --out")
    if separator := text_separator(place):
        with pa.output_stream(place) as stream:  # compresses a name that ends in .gz
            stream.write((separator.join(schema.names) + "\n").encode())
            for block in blocks:
                csv.write_csv(
                    block, stream, csv.WriteOptions(include_header=False, delimiter=separator)
                )
    elif place.lower().endswith(".parquet"):
        with pq.ParquetWriter(place, schema) as writer:
            for block in blocks:
                writer.write_table(block)
    else:
        Path(place).mkdir()
        for number, block in enumerate(blocks):
            pq.write_table(block, f"{place}/part-{number:05}.parquet")


def _is_ours(folder: Path) -> bool:
    try:
        written = {_MARKER, *json.loads((folder / _MARKER).read_text())["files"]}
    except (OSError, ValueError, LookupError, TypeError):
        return False
    return all(path.name in written for path in folder.iterdir())
