"""Text with one edge a line, streamed through threads a block at a time."""

from __future__ import annotations

import itertools
import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from signedspark.io.reading.batches import Piece, moved_down
from signedspark.io.reading.formats import jsonl
from signedspark.io.reading.options import Request
from signedspark.io.reading.sample import after_lines
from signedspark.io.reading.text import delimited
from signedspark.io.reading.text.dialect import Layout

_MOST_THREADS = 8  # One thread reads and decompresses; it cannot feed more.


def parse_block(block: bytes, layout: Layout, request: Request) -> Piece:
    """The edges of some whole lines. Spark's executors call this too."""
    parser = jsonl.parse_block if layout.format == "jsonl" else delimited.parse_block
    return parser(block, layout, request)


def stream_pieces(blocks: Iterator[bytes], layout: Layout, request: Request) -> Iterator[Piece]:
    """Parse a file's blocks in order, giving bad rows their lines in the file."""
    blocks = itertools.chain([after_lines(next(blocks), layout.skip_lines)], blocks)
    if layout.format != "jsonl":
        blocks = delimited.whole_records(blocks, layout)
    lines = layout.skip_lines
    for piece in _in_threads(blocks, layout, request):
        yield piece._replace(bad_rows=moved_down(piece.bad_rows, lines))
        lines += piece.tally.lines


def _in_threads(blocks: Iterable[bytes], layout: Layout, request: Request) -> Iterator[Piece]:
    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    pending: deque[Future[Piece]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for block in blocks:
            pending.append(pool.submit(parse_block, block, layout, request))
            if len(pending) > 2 * threads:  # Reading further ahead would only fill memory.
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        # After a bad row the collector closes this, in any thread, where a wait can deadlock.
        pool.shutdown(wait=False, cancel_futures=True)
