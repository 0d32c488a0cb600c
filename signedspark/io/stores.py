"""Commit an output folder on an object store, which cannot rename or lock a folder."""

from __future__ import annotations

import secrets
from contextlib import suppress

from pyarrow import fs

from signedspark.errors import InputError
from signedspark.io import Location
from signedspark.io.files import Folder, for_each_file
from signedspark.io.locations import inside
from signedspark.io.manifest import JOURNAL, REPORT

_HIDDEN = ".signedspark-"


class StoreStaging:
    """A hidden folder within the target, whose files are moved up one by one, the report last.

    Runs that share a target therefore never share a file before one of them commits, and each
    removes only its own. ``only`` names the one entry of the target that this run is to make.
    """

    def __init__(self, target: Location, only: str = "") -> None:
        self.new = inside(target, _HIDDEN + secrets.token_hex(6))
        self._target, self._own, self._only = Folder(target), Folder(self.new), only
        self._moved: list[str] = []
        self._is_ours = not self._target.filesystem.get_file_info(self._target.root).type
        try:
            self._try_a_move()
        except (OSError, NotImplementedError) as error:
            self.close()
            raise InputError(
                f"{self._target.name} cannot take a result, which is written and then moved into "
                f"place ({error}); allow writing, copying and deleting there, or choose "
                "another --out"
            ) from None

    def swap(self, *, replace: bool) -> None:
        if self._only in self._target.names():
            raise cannot_replace(inside(self._target.name, self._only))
        names = self._own.sizes().keys()
        for some in (names - {REPORT}, names & {REPORT}):
            for_each_file(self._move, some)
        self._moved, self._is_ours = [], False

    def close(self) -> None:
        files, root = self._target.filesystem, self._target.root
        with suppress(OSError):
            # If a report is there, another run has finished meanwhile and these are now its files.
            for name in () if REPORT in self._target.names() else self._moved:
                files.delete_file(f"{root}/{name}")
        with suppress(OSError):
            files.delete_dir(self._own.root)
            if self._is_ours and not files.get_file_info(fs.FileSelector(root)):
                files.delete_dir(root)

    def _try_a_move(self) -> None:
        """Before any work is done."""
        moved = Folder(inside(self.new, "trial"))
        self._own.create("empty").close()
        self._own.move("empty", moved)
        moved.filesystem.delete_dir(moved.root)

    def _move(self, name: str) -> None:
        self._own.move(name, self._target)
        self._moved.append(name)


def is_taken(folder: Folder) -> bool:
    """Whether anything but a journal or the hidden folders of other runs is there."""
    is_file = folder.filesystem.get_file_info(folder.root).is_file
    return is_file or any(not name.startswith((_HIDDEN, f"{JOURNAL}/")) for name in folder.sizes())


def cannot_replace(name: str) -> InputError:
    return InputError(
        f"{name} exists, and this file system cannot replace a folder safely; choose a new --out"
    )
