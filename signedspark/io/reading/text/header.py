"""What stands above the first edge: titles, a line of counts, and the header.

No rule here drops a row in silence. Where a row could also be an edge, a warning names it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import NamedTuple

from signedspark.io.reading import likeness
from signedspark.io.reading.likeness import is_integer
from signedspark.io.reading.names import has_names, is_known_name
from signedspark.io.reading.numerals import is_number, number_of
from signedspark.io.reading.options import WHITESPACE, Request
from signedspark.io.reading.sample import Row, Sample, sample_rows, unmarked, usual_width

_COMMENTS_SEARCHED = 50
_LEAST_COUNTED = 8  # Fewer rows match a first edge's ids by chance too often.
_LEAST_SIGNS = 4
_COMMENT = re.compile(rb"\s*[#%]+[ \t]*(?:(?i:fields|columns|format):)?(.*)")


class Preamble(NamedTuple):
    """The titles and header of a table, and the sampled rows below them."""

    names: list[str] | None
    titles: list[Row]  # Rows above the table that are neither comments nor its header.
    skip_lines: int
    body: list[Row]
    doubts: list[tuple[Row, str]]  # Rows that may have been misjudged, and what to say of them.


def find_preamble(
    sample: Sample, request: Request, count_rows: Callable[[], int | None]
) -> Preamble:
    """Split the sample into what describes the table and what is in it."""
    options, rows = request.options, unmarked(sample.rows)
    by_name = options.header is not False and not request.nodes
    if by_name and (named := _with_named_header(sample.rows, request)):
        return named
    width = usual_width(rows)
    titles = list(takewhile(lambda row: likeness.is_title(row, rows, width, options), rows[:-1]))
    body = rows[len(titles) :]
    doubts = [
        (row, "was taken for a title; if it is an edge, correct it")
        for row in titles
        if not all(map(is_integer, row.fields))
    ]
    counts = options.header is None and _judge_counts(body, len(titles), count_rows)
    if counts:
        doubts.append((body[0], "was taken for counts; if it is an edge, pass --no-header"))
        titles, body = [*titles, body[0]], body[1:]
    elif counts is None:
        doubts.append((body[0], "was read as an edge; if it holds counts, delete it"))
    bare = Preamble(None, titles, titles[-1].last_line if titles else 0, body, doubts)
    return bare if options.header is False else _with_other_header(bare, sample, request)


def _with_named_header(rows: list[Row], request: Request) -> Preamble | None:
    """The table under the first row that has the usual names, or those that the user gave."""
    plain = unmarked(rows)
    for header in rows:
        if (header.marked and header.fields[0] != "#") or not has_names(header.fields, request):
            continue
        others = [row for row in plain if row.fields != header.fields]
        above = [row for row in others if row.line < header.line]
        below = others[len(above) :]
        like_data = [likeness.is_data(row, others, request.options) for row in above]
        titles = above[: [*like_data, True].index(True)]
        # Sorting a file moves its header down among the rows, where the parser passes over it.
        moved = len(titles) < len(above)
        if likeness.is_header(header, others, request, moved=moved):
            body = above[len(titles) :] + below
            last = titles[-1].last_line if titles else 0
            return Preamble(
                _names(header, body), titles, last if moved else header.last_line, body, []
            )
    return None


def _with_other_header(bare: Preamble, sample: Sample, request: Request) -> Preamble:
    """A header in a comment, or of unfamiliar names; or none."""
    first, rest, width = bare.body[0], bare.body[1:], usual_width(bare.body)
    options = request.options
    if not options.header and (commented := _commented_header(sample, first.line, width, request)):
        names = commented.fields + [""] * (width - len(commented.fields))
        return bare._replace(names=names, skip_lines=max(bare.skip_lines, commented.line))
    if options.header or likeness.stands_out(first, rest, options):
        names = _names(first, rest)
        sure = options.header or not names[0] or any(map(is_known_name, names[2:]))
        doubt = (first, "was taken for the header; if it is an edge, pass --no-header")
        return Preamble(names, bare.titles, first.last_line, rest, [] if sure else [doubt])
    if likeness.may_be_header(first, rest, options):
        bare.doubts.append((first, "was read as an edge; if it names the columns, pass --header"))
    return bare


def _names(header: Row, body: Sequence[Row]) -> list[str]:
    names = [""] * likeness.has_row_names(header, body) + header.fields
    used = max((i + 1 for row in body for i, field in enumerate(row.fields) if field), default=1)
    while not names[-1] and len(names) > used:
        names.pop()
    return names


def _commented_header(sample: Sample, before: int, width: int, request: Request) -> Row | None:
    """A comment such as ``# FromNodeId ToNodeId Sign``. Prose must not pass for one."""
    for number in range(before - 1, max(before - _COMMENTS_SEARCHED, 0), -1):
        if (comment := _COMMENT.match(sample.lines[number - 1])) is None:
            continue
        for separator in dict.fromkeys((sample.separator, ",", WHITESPACE)):
            for row in sample_rows(comment[1], separator, sample.source):
                names = row.fields
                tabular = len(names) == width and (separator != WHITESPACE or "\t" in row.text)
                given = request.options.src in names or request.options.sign in names
                fits = 2 <= len(names) <= width and has_names(names, request)
                if fits and (tabular or given or all(map(is_known_name, names))):
                    return row._replace(line=number)
    return None


def _judge_counts(
    body: list[Row], titles: int, count_rows: Callable[[], int | None]
) -> bool | None:
    """Whether a first row as wide as an edge is ``nodes edges`` or ``nodes nodes edges``.

    None if it may be, but the evidence is too weak to drop it.
    """
    first, rest = body[0].fields, body[1:]
    if len(first) not in (2, 3) or len(rest) < 3 or not all(map(is_integer, first)):
        return False
    *nodes, edges = map(int, first)
    ids = {field for row in rest for field in row.fields[:2]}
    bounded = all(is_integer(node) and int(node) <= max(nodes) for node in ids)
    sizes = [abs(number_of(sign)) for row in rest for sign in row.fields[2:3] if is_number(sign)]
    largest = max(sizes, default=1)
    # A part of a published split keeps the counts of the whole, so only their size shows them.
    if len(first) == 3 and edges > (2 if largest == 1 else 10) * largest > 0:
        apart = bounded or not likeness.recurs(body[0], rest)
        if apart and edges >= len(rest) >= _LEAST_SIGNS:
            return True
        return None
    if edges < len(rest) or not bounded or count_rows() != titles + 1 + edges:
        return False
    return True if len(rest) >= _LEAST_COUNTED else None
