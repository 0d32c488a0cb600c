"""Text in any encoding, as blocks of UTF-8 that end at line ends."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator

import numpy as np

from signedspark.errors import InputError
from signedspark.io.reading import limits
from signedspark.io.reading.compression import open_plain
from signedspark.io.reading.listing import File

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [
    *(f"cp{number}" for number in (1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 874)),
    *("gb18030", "cp932", "cp949", "cp950", "euc_jp", "koi8_r", "cp850", "mac_roman"),
]
_WESTERN = re.compile("[\0-\x7f\xc0-\xffŠšŽžŒœ€£°µ«»\xa0\u2013\u2014\u2018\u2019\u201c\u201d…]*")


class Text:
    """A text file whose encoding is set by a BOM, an option, or its first non-ASCII block.

    Until then every candidate reads alike, so one pass is enough. Invalid bytes in a file that
    is UTF-8 otherwise are passed on, for the parser to name their lines.
    """

    def __init__(self, file: File, encoding: str | None) -> None:
        self.file = file
        self.encoding = encoding
        self.warnings: list[str] = []

    def blocks(self) -> Iterator[bytes]:
        """The whole text, without its byte-order mark."""
        for number, block in enumerate(self._whole_lines(self._chunks())):
            if number == 0:
                block = block.removeprefix(codecs.BOM_UTF8)
            if self.encoding is None and not is_ascii(block):
                self._settle(block)
            if self.encoding not in (None, "utf-8") and not is_wide(self.encoding):
                block = to_utf8(block, str(self.encoding), self.file.name)
            yield block

    def _chunks(self) -> Iterator[bytes]:
        with open_plain(self.file) as stream:
            chunk = stream.read(limits.BLOCK_BYTES)
            self.encoding = marked_encoding(chunk) or self.encoding
            wide = is_wide(self.encoding)
            decoder = codecs.getincrementaldecoder(str(self.encoding))() if wide else None
            while chunk:
                following = stream.read(limits.BLOCK_BYTES)
                try:
                    yield decoder.decode(chunk, not following).encode() if decoder else chunk
                except UnicodeError as error:
                    raise _undecodable(self.file.name, str(self.encoding), error) from None
                chunk = following

    def _whole_lines(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        rest = b""
        for chunk in chunks:
            # A final CR may be half of a CRLF, so it waits for the next chunk.
            end = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
            if end:
                yield rest + memoryview(chunk)[:end]
            rest = chunk[end:] if end else rest + chunk
            check_line_length(self.file.name, len(rest))
        if rest:
            yield rest

    def _settle(self, block: bytes) -> None:
        self.encoding = guess_encoding(block, self.file.name)
        if self.encoding != "utf-8":
            line = next(line for line in block.splitlines() if not line.isascii())
            self.warnings.append(
                f"{self.file.name} is not UTF-8 and was read as {self.encoding}, which gives "
                f"{line.decode(self.encoding, 'replace')[:80]!r}; if that is wrong, pass --encoding"
            )


def check_line_length(name: str, size: int) -> None:
    """Refuse a line past the limit."""
    if size > limits.MAX_LINE_BYTES:
        raise InputError(
            f"{name} has a line longer than {limits.in_words(limits.MAX_LINE_BYTES)}; "
            "write one edge a line, or use Parquet"
        )


def is_ascii(block: bytes) -> bool:
    """Like ``bytes.isascii``, but quicker on a large block, and without holding the GIL."""
    return bool(np.frombuffer(block, np.uint8).max(initial=0) < 128)


def is_wide(encoding: str | None) -> bool:
    """Whether a line end takes other bytes than in ASCII, so that raw bytes cannot be split."""
    return encoding is not None and "\n".encode(encoding) != b"\n"


def marked_encoding(start: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero bytes of unmarked UTF-16."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[:512:2], start[1:512:2]
    if len(odd) >= 3 and odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if len(odd) >= 3 and even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None


def guess_encoding(block: bytes, name: str) -> str:
    """UTF-8 if most non-ASCII bytes are valid in it, or else the likeliest code page.

    >>> guess_encoding("Zoë,José,1".encode("cp1252"), "edges.csv")
    'cp1252'
    """
    valid = block.decode("utf-8", "ignore")
    invalid = len(block) - len(valid.encode())
    if not invalid or len(valid) - len(valid.encode("ascii", "ignore")) >= invalid:
        return "utf-8"
    sample = b"\n".join([line for line in block.splitlines() if not line.isascii()][:1000])
    # Statistics on a few names mistake Western text for rarer code pages. Its accented
    # letters stand among ASCII ones, where other scripts make long runs.
    western = sample.decode("cp1252", "replace")
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if _WESTERN.fullmatch(western) and in_runs < invalid / 4:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    if best is None:
        raise InputError(
            f"{name} is not UTF-8 text and its code page is unclear; pass --encoding, "
            "such as --encoding cp1252"
        )
    return codecs.lookup(best.encoding).name


def to_utf8(block: bytes, encoding: str, name: str) -> bytes:
    """Whole lines in a code page, as UTF-8."""
    try:
        return block.decode(encoding).encode()
    except UnicodeError as error:
        raise _undecodable(name, encoding, error) from None


def decode_utf8(block: bytes, name: str) -> str:
    """The text of a format that cannot set a bad line aside, and so refuses the whole file."""
    try:
        return block.decode()
    except UnicodeDecodeError:
        raise InputError(f"{name} is not valid UTF-8; pass --encoding") from None


def _undecodable(name: str, encoding: str, error: UnicodeError) -> InputError:
    return InputError(
        f"{name} is not valid {encoding} ({getattr(error, 'reason', error)}); if the file is "
        "whole, name its encoding with --encoding"
    )
