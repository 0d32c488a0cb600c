"""Write to a hidden folder beside the target, then rename it into place atomically."""

from __future__ import annotations

import ctypes
import errno
import glob
import json
import os
import re
import secrets
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

from signedspark.io.commits import UNFINISHED
from signedspark.io.files import Folder
from signedspark.io.manifest import REPORT

_ABANDONED_AFTER_SECONDS = 7 * 24 * 3600  # For file systems that have no locks.
_CANNOT_RENAME = (errno.ENOSYS, errno.ENOTSUP, errno.EXDEV, errno.EPERM, errno.EINVAL)
_AT_FDCWD, _RENAME_EXCHANGE = -100, 2


class Staging:
    """``.NAME.signedspark-XXXX/``, holding ``new/``, a lock, and for a moment ``old/``.

    The system drops the lock when its process dies, however it dies, which is how a later run
    tells leftovers from work in progress.
    """

    def __init__(self, target: Path) -> None:
        self.target = target
        self.home = target.parent / f"{_prefix(target)}{secrets.token_hex(6)}"
        self.new = self.home / "new"
        self.new.mkdir(parents=True)
        self._lock: IO[bytes] | None = None
        try:
            # Named only once it is held, so that no sweep finds it free in between.
            self._lock = (self.home / "starting").open("wb")
            if try_lock(self._lock):
                with suppress(OSError):  # then it counts as a run without a lock
                    (self.home / "starting").rename(self.home / "lock")
        except OSError:
            self.close()
            raise

    def swap(self, *, replace: bool) -> None:
        """Move ``new`` to the target. Unless ``replace``, fail if anything is there."""
        for path in [*self.new.rglob("*"), self.new]:
            flush(path)
        try:
            if not replace:
                with suppress(FileNotFoundError):
                    self.target.rmdir()
                self.new.rename(self.target)
            elif not _exchange(self.new, self.target):
                self.target.rename(self.home / "old")
                self.new.rename(self.target)
        except OSError as error:
            if error.errno not in _CANNOT_RENAME:
                raise
            self._move_file_by_file(replace)
        flush(self.target.parent)

    def _move_file_by_file(self, replace: bool) -> None:
        """On a mount that renames no folder. Until the marker goes, readers refuse the target."""
        self.target.mkdir(exist_ok=replace)
        target, old, new = map(Folder, (self.target, self.home / "old", self.new))
        earlier = sorted(target.sizes(), key=REPORT.__ne__)
        arriving = sorted(new.sizes(), key=REPORT.__eq__)
        (self.target / UNFINISHED).mkdir()
        marker = self.target / UNFINISHED / self.home.name
        # It lists the files that an undo must remove, since no earlier one will replace them.
        marker.write_text(json.dumps([name for name in arriving if name not in earlier]))
        for name in earlier:
            target.move(name, old)
        for name in arriving:
            new.move(name, target)
        marker.unlink()
        _prune(self.target)

    def close(self) -> None:
        """Remove what is left, first putting the old result back if a swap stopped half way."""
        try:
            _clear(self.home, self.target)
        finally:
            if self._lock is not None:
                self._lock.close()
                shutil.rmtree(self.home, ignore_errors=True)  # Windows keeps an open file.


def sweep(target: Path) -> None:
    """Undo and remove what killed runs left beside the target. Live runs are not touched."""
    pattern = re.compile(re.escape(_prefix(target)) + "[0-9a-f]{12}")
    try:
        homes = [path for path in target.parent.iterdir() if pattern.fullmatch(path.name)]
    except OSError:
        return
    for home in homes:
        with suppress(OSError):
            if (home / "lock").exists():
                with (home / "lock").open("rb+") as lock:
                    if try_lock(lock):
                        _clear(home, target)
            elif time.time() - home.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                _clear(home, target)


def interrupted_move(target: Path) -> Path | None:
    """The hidden folder of a run whose files are part of the way into the target."""
    markers = (target / UNFINISHED).glob(f"{glob.escape(_prefix(target))}*")
    return next((target.parent / marker.name for marker in markers), None)


def _prefix(target: Path) -> str:
    return f".{target.name[:50]}.signedspark-"


def _prune(folder: Path) -> None:
    """Remove the empty folders within, and the folder itself if that leaves it empty."""
    for path in sorted([folder, *folder.rglob("*")], reverse=True):
        with suppress(OSError):
            path.rmdir()


def _clear(home: Path, target: Path) -> None:
    if (marker := target / UNFINISHED / home.name).exists():
        for name in json.loads(marker.read_text() or "[]"):
            (target / name).unlink(missing_ok=True)
        old = Folder(home / "old")
        for name in sorted(old.sizes(), key=REPORT.__eq__):
            old.move(name, Folder(target))
        marker.unlink()
        _prune(target)
        shutil.rmtree(home / "old", ignore_errors=True)
    if (home / "old").exists() and (home / "new").exists() and not target.exists():
        (home / "old").rename(target)
    # The lock goes last, so that a kill in here leaves something that the next sweep takes.
    for folder in (home / "old", home / "new", home):
        shutil.rmtree(folder, ignore_errors=True)


def try_lock(file: IO[bytes]) -> bool | None:
    """Take a file's lock: False if another holds it, and None where there are no locks."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except (ImportError, OSError):
        return None
    return True


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders atomically, where Linux and the file system can."""
    rename = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if rename is None:
        return False
    paths = os.fsencode(first), os.fsencode(second)
    return bool(rename(_AT_FDCWD, paths[0], _AT_FDCWD, paths[1], _RENAME_EXCHANGE) == 0)


def flush(path: Path) -> None:
    """Reach the disk before the swap does. A full network disk may say so only here."""
    if os.name != "posix" or path.is_symlink() or not (path.is_file() or path.is_dir()):
        return
    try:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EIO):
            raise
