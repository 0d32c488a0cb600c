"""What stands above the first edge: titles, a line of counts, and the header.

No rule here drops a row in silence. Where a row could also be an edge, a warning names it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import NamedTuple

from signedspark.reading import likeness
from signedspark.reading.likeness import is_integer
from signedspark.reading.names import has_names, is_known_name
from signedspark.reading.options import WHITESPACE, Request
from signedspark.reading.sample import Row, Sample, sample_rows, unmarked, usual_width

_COMMENTS_SEARCHED = 50
_LEAST_COUNTED = 8  # Fewer rows match a first edge's ids by chance too often.
_COMMENT = re.compile(rb"\s*[#%]+[ \t]*(?:(?i:fields|columns|format):)?(.*)")


class Preamble(NamedTuple):
    """The top of a table."""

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
    if options.header is not False and (named := _with_named_header(sample.rows, request)):
        return named
    width = usual_width(rows)
    titles = list(takewhile(lambda row: likeness.is_title(row, rows, width, options), rows[:-1]))
    body = rows[len(titles) :]
    doubts = [
        (row, "was taken for a title; if it is an edge, correct it")
        for row in titles
        if not all(map(is_integer, row.fields))
    ]
    if options.header is None and _is_count_line(body, len(titles), count_rows):
        doubts.append((body[0], "was taken for counts; if it is an edge, pass --no-header"))
        titles, body = [*titles, body[0]], body[1:]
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


def _is_count_line(body: list[Row], titles: int, count_rows: Callable[[], int | None]) -> bool:
    """Whether a first row as wide as an edge is ``nodes edges`` or ``nodes nodes edges``."""
    first, rest = body[0].fields, body[1:]
    ids = [field for row in rest for field in row.fields[:2]]
    shaped = len(first) == 2 or (len(first) == 3 and first[0] == first[1])
    if not shaped or len(rest) < _LEAST_COUNTED or not all(map(is_integer, first + ids)):
        return False
    nodes, edges = int(first[0]), int(first[-1])
    plausible = edges >= len(rest) and len(set(ids)) <= nodes and max(map(int, ids)) <= nodes
    return plausible and count_rows() == titles + 1 + edges
