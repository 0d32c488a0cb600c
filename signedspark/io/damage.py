"""Error messages that name the corrupt file, or the folder that cannot be written."""

from __future__ import annotations

import errno
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from signedspark.errors import InputError, SystemFailureError

_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


@contextmanager
def naming_damage(name: str) -> Iterator[None]:
    """Turn the many errors of a broken file or archive into one that names it."""
    try:
        yield
    except PermissionError:
        raise InputError(f"{name} cannot be read: permission denied") from None
    except (*_DAMAGE, pa.ArrowInvalid, pa.ArrowNotImplementedError, UnicodeDecodeError) as error:
        raise damaged(name, error) from None


def damaged(name: str, cause: object) -> InputError:
    return InputError(f"{name} is truncated or damaged ({cause}); copy or export it again")


@contextmanager
def naming_failed_write(name: str, advice: str) -> Iterator[None]:
    """Turn a full or forbidden disk into an error that names the folder."""
    try:
        yield
    except OSError as error:
        is_misnamed = error.errno in (errno.EACCES, errno.ENOENT, errno.ENOTDIR, errno.EEXIST)
        refusal = InputError if is_misnamed else SystemFailureError
        raise refusal(f"{name} cannot be written: {error.strerror or error}; {advice}") from None
