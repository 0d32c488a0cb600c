"""Output folders, which appear whole or not at all, and are checked when opened again."""

from __future__ import annotations

import json
import math
import os
import shutil
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa

from signedspark.errors import InputError
from signedspark.io import Location
from signedspark.io.damage import naming_damage, naming_failed_write
from signedspark.io.files import Folder
from signedspark.io.locations import filesystem, inside, local_paths
from signedspark.io.manifest import (
    JOURNAL,
    MANIFEST,
    RECIPE,
    REPORT,
    build_manifest,
    listed_files,
    users_files,
    verify,
)
from signedspark.io.parquet import read_folder, write_parquet
from signedspark.io.spreadsheet import write_csv
from signedspark.io.staging import Staging, interrupted_move, sweep
from signedspark.io.stores import StoreStaging, cannot_replace, is_taken
from signedspark.version import FORMAT_VERSION

_KEPT = "kept"
PRODUCTS = {"select": "a plan", "fit": "a model", "update": "a model"}


class OutputFolder:
    """A folder that is written out of sight and then put in place.

    The constructor refuses a target that may not be written, before any work is done. Write
    inside a ``with`` block and end it with :meth:`commit`; leaving it any other way changes
    nothing. Object stores have no atomic rename, so there only a new folder is written,
    and ``report.json`` marks it as complete.
    """

    def __init__(
        self, path: Location, *, overwrite: bool = False, inputs: Iterable[Any] = ()
    ) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError(f"--out must be the path of a folder; got {path!r}")
        self._folder = Folder(path)
        self._overwrite = overwrite
        self._inputs = [found for source in inputs for found in local_paths(source)]
        self._staging: Staging | StoreStaging | None = None
        self.warnings: list[str] = []
        with self._naming_failure():
            self._target = self._folder.path and Path(os.path.realpath(self._folder.path))
            if self._target:
                sweep(self._target)
            files = users_files(self._folder) if self._must_replace() else []
            if files := [name for name in files if not name.startswith(f"{JOURNAL}/")]:
                self.warnings.append(
                    f"{self._folder.name} held {len(files):,} file(s) that were added or edited, "
                    f"such as {files[0]}; they are kept, under {_KEPT}/ if the name is taken"
                )

    def __enter__(self) -> OutputFolder:
        with self._naming_failure():
            self._staging = (
                Staging(self._target) if self._target else StoreStaging(self._folder.name)
            )
        return self

    def __exit__(self, *exception: object) -> None:
        if self._staging is not None:
            self._staging.close()
            self._staging = None

    @property
    def staging(self) -> str:
        """The path or URI to write into."""
        if self._staging is None:
            raise RuntimeError("an OutputFolder is written inside a with block")
        return str(self._staging.new)

    def write_table(self, name: str, table: pa.Table, format: str = "parquet") -> None:
        """Write ``name.csv``, or the folder ``name`` of Parquet."""
        file = f"{name}.csv" if format == "csv" else f"{name}/part-00000.parquet"
        with self._naming_failure(), Folder(self.staging).create(file) as stream:
            (write_csv if format == "csv" else write_parquet)(table, stream)

    def write_text(self, name: str, text: str) -> None:
        """Write a UTF-8 file."""
        with self._naming_failure(), Folder(self.staging).create(name) as stream:
            stream.write(text.encode("utf-8", "replace"))

    def commit(self, report: Mapping[str, Any]) -> None:
        """Write the manifest and then ``report.json``, and put the folder in place."""
        text = json.dumps(_plain({"format_version": FORMAT_VERSION, **report}), indent=2) + "\n"
        with self._naming_failure():
            self.write_text(MANIFEST, build_manifest(Folder(self.staging), text.encode()).decode())
            self.write_text(REPORT, text)
            if self._staging is not None:
                replace = self._must_replace()  # Again, since a run can take hours.
                if replace and self._target:
                    _carry_over(self._target, Path(self.staging))
                self._staging.swap(replace=replace)

    def _must_replace(self) -> bool:
        """Whether an earlier result is in the way. Anything else in the way is refused."""
        name, target = self._folder.name, self._target
        if not target:
            if is_taken(self._folder):
                raise cannot_replace(name)
            return False
        if not target.exists():
            return False
        if not target.is_dir():
            raise InputError(f"{name} is a file; --out must be a folder")
        for source in self._inputs:
            places = (source.resolve(), source.absolute().parent.resolve())
            if any(place.is_relative_to(target) for place in places):
                raise InputError(f"{name} holds the input {source}; choose another --out")
        if os.path.ismount(target) or Path.cwd().is_relative_to(target):
            raise InputError(
                f"{name} is a mount point or holds the working folder, so it cannot be replaced; "
                f"choose a folder inside it, such as --out {Path(name, 'result')}"
            )
        if not any(target.iterdir()):
            return False
        if (home := interrupted_move(target)) is not None:
            raise InputError(
                f"another run is moving its result into {name}, or was killed doing so. If none is "
                f"running, remove the folder; what an earlier result lacks is in {home}/old"
            )
        if listed_files(self._folder) is None:
            if (target / JOURNAL).is_dir():
                return True
            raise InputError(
                f"{name} exists and was not written by signedspark, so not even --overwrite "
                "replaces it; choose another --out, or remove it yourself"
            )
        if not self._overwrite:
            raise InputError(f"{name} already exists; pass --overwrite, or choose another --out")
        return True

    def _naming_failure(self) -> AbstractContextManager[None]:
        advice = "any earlier result is unchanged. Make room or choose another --out"
        return naming_failed_write(self._folder.name, advice)


def written_by(path: Location) -> str | None:
    """The command that wrote a folder, if it is one of ours and this process can see it."""
    try:
        return (Folder(path).read_json(REPORT) or {}).get("command")
    except InputError:
        return None


def stamp(out: Location) -> tuple[object, ...]:
    """Something that changes when a result is committed at ``out``, and at no other time."""
    with suppress(InputError, OSError):
        files, path = filesystem(out)
        marks = files.get_file_info([path, f"{path}/{REPORT}", f"{path}/{RECIPE}"])
        return tuple(mark.mtime_ns for mark in marks if mark.is_file)
    return ()


def is_product_of(found: object, command: str) -> bool:
    """Whether the command ``found`` writes what this one does, as ``update`` does for ``fit``."""
    return PRODUCTS.get(str(found), found) == PRODUCTS.get(command, command)


def open_folder(path: Location, command: str) -> dict[str, Any]:
    """The report of a folder that ``command`` wrote, after checking that it is whole."""
    folder = Folder(path)
    product = PRODUCTS.get(command, "a result")
    remedy = f"copy the folder again, or rerun `{command}`"
    if folder.path is not None:
        if not folder.path.exists():
            sweep(Path(os.path.realpath(folder.path)))  # A kill in mid-swap hides the result.
        if not folder.path.is_dir():
            found = "is a file" if folder.path.exists() else "does not exist"
            raise InputError(f"{folder.name} {found}; give the folder that `{command}` wrote")
    report = folder.read_json(REPORT)
    version = report.get("format_version") if report else None
    if report is None or not isinstance(version, int):
        raise InputError(
            f"{folder.name} is incomplete or not {product}: {REPORT} is missing, truncated or "
            f"edited; {remedy}"
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder.name} has the newer format_version {version}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade signedspark"
        )
    if not is_product_of(report.get("command"), command):
        raise InputError(
            f"{folder.name} was written by `{report.get('command')}`, so it is not {product}; "
            f"give the folder that `{command}` wrote"
        )
    with naming_damage(folder.name):
        verify(folder, remedy)
    return report


def read_text(path: Location, name: str) -> str:
    """A text file of an output folder."""
    with naming_damage(inside(path, name)):
        return Folder(path).read(name).decode()


def _carry_over(old: Path, new: Path) -> None:
    """Bring the user's own files, such as a filled-in queries.csv, into the new result."""
    ours = {path.name for path in new.iterdir()}
    places = {name: Path(name).parts[0] in ours for name in users_files(Folder(old))}
    for name in sorted(places, key=places.__getitem__):
        place = wanted = new / _KEPT / name if places[name] else new / name
        copies = 1
        while os.path.lexists(place):
            copies += 1
            place = wanted.with_stem(f"{wanted.stem}-{copies}")
        place.parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(old / name, place, follow_symlinks=False)
        except (OSError, NotImplementedError):
            shutil.copyfile(old / name, place, follow_symlinks=False)


def _plain(value: Any) -> Any:
    """Strict JSON: NumPy's values as Python's, and null for NaN and infinity."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def read_table(path: Location, name: str) -> pa.Table:
    """A Parquet table of an output folder."""
    return read_folder(inside(path, name))
