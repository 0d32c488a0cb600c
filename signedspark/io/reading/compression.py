"""Compressed files and archives, told by their first bytes rather than their names."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import IO, Any

import pyarrow as pa

from signedspark.errors import InputError
from signedspark.io.damage import naming_damage
from signedspark.io.reading import limits
from signedspark.io.reading.listing import File, Listing, choose_data

_MAGIC = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd",
    "lz4": rb"\x04\x22\x4d\x18",
}
_TYPICAL_RATIO = 5


def compression_of(file: File) -> str | None:
    """The name of the file's compression, if any."""
    with naming_damage(file.name), file.open() as stream:
        start = stream.read(10)
    return next((name for name, magic in _MAGIC.items() if re.match(magic, start)), None)


@contextmanager
def open_plain(file: File) -> Iterator[IO[bytes]]:
    """The file's uncompressed bytes."""
    compression = compression_of(file)
    with naming_damage(file.name), file.open() as raw, _decompress(raw, compression) as stream:
        yield stream


def read_start(file: File, size: int) -> bytes:
    """The first ``size`` uncompressed bytes."""
    with open_plain(file) as stream:
        return stream.read(size)


def read_whole(file: File, kind: str) -> bytes:
    """All the uncompressed bytes of a format that cannot be streamed."""
    with open_plain(file) as stream:
        return join_blocks(file, kind, iter(partial(stream.read, limits.BLOCK_BYTES), b""))


def join_blocks(file: File, kind: str, blocks: Iterable[bytes]) -> bytes:
    """A file's blocks in one, refused as soon as they are too large to parse in memory."""
    held, size = [], 0
    for block in blocks:
        size += len(block)
        check_document_size(file.name, max(size, file.size), kind)
        held.append(block)
    return b"".join(held)


def check_document_size(name: str, size: int, kind: str) -> None:
    """Refuse a document too large to parse in memory."""
    if size > limits.MAX_DOCUMENT_BYTES:
        raise InputError(
            f"{name}: {kind} is parsed in memory, up to "
            f"{limits.in_words(limits.MAX_DOCUMENT_BYTES)} uncompressed; "
            "export the edges as CSV or Parquet"
        )


def plain_size(file: File) -> int:
    """An estimate of the uncompressed size that reads only the first bytes."""
    packed = compression_of(file) is not None or read_start(file, 4) in (b"PK\x03\x04", b"PAR1")
    return file.size * (_TYPICAL_RATIO if packed else 1)


def unpack(file: File, stack: ExitStack) -> Listing:
    """The data files of a zip or tar archive, readable while ``stack`` is open; else the file."""
    start = read_start(file, 512)
    with naming_damage(file.name):
        if start.startswith(b"PK\x03\x04") and compression_of(file) is None:
            members = _zip_members(file, stack)
        elif start[257:262] == b"ustar" and b"\0" in start[:257]:
            members = _tar_members(file, stack)
        else:
            members = None
    if members is None:
        return Listing([file], [])
    listing = choose_data(file.name, members)
    if not listing.files:
        raise InputError(f"{file.name} is an archive with no data files")
    return listing


def _zip_members(file: File, stack: ExitStack) -> list[tuple[str, File]] | None:
    try:
        archive = stack.enter_context(zipfile.ZipFile(stack.enter_context(file.open())))
    except (NotImplementedError, ValueError) as error:
        raise zipfile.BadZipFile(error) from None
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        return None  # A workbook is a zip, too.

    def open_member(info: zipfile.ZipInfo) -> IO[bytes]:
        try:
            return archive.open(info)
        except (RuntimeError, ValueError) as error:
            raise InputError(f"{file.name} cannot be opened ({error}); unzip it first") from None

    return [
        (i.filename, File(f"{file.name}/{i.filename}", i.file_size, partial(open_member, i)))
        for i in archive.infolist()
        if not i.filename.endswith("/")
    ]


def _tar_members(file: File, stack: ExitStack) -> list[tuple[str, File]]:
    if compression_of(file) in ("zstd", "lz4"):
        raise InputError(f"{file.name}: a tar archive in this compression must be unpacked first")
    stream = stack.enter_context(open_plain(file))
    archive: Any = stack.enter_context(tarfile.TarFile(fileobj=stream))
    members = archive.getmembers()
    # tarfile takes a cut between two members for the end; a whole archive ends in zeros.
    stream.seek(archive.offset)
    if stream.read(512) != bytes(512):
        raise EOFError("the archive has no end marker")
    while stream.read(limits.BLOCK_BYTES):  # The checksum is verified only at the very end.
        pass
    return [
        (i.name, File(f"{file.name}/{i.name}", i.size, partial(archive.extractfile, i)))
        for i in members
        if i.isfile()
    ]


def _decompress(raw: IO[bytes], compression: str | None) -> Any:
    if compression in ("zstd", "lz4"):
        return pa.CompressedInputStream(raw, compression)
    openers: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
    return raw if compression is None else openers[compression](raw)
