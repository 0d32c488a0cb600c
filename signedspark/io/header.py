"""What stands above the first edge: titles, a line of counts, and the header."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from signedspark.io.columns import is_known_name, is_sign, named_ends, simplify
from signedspark.io.options import WHITESPACE, ReadOptions, Request
from signedspark.io.sample import Row, sample_rows, unmarked, usual_width
from signedspark.io.signs import number_of

_HEADER_WITHIN = 50
_LEAST_COUNTED = 8  # Fewer rows match a first edge's ids by chance too often.


class Preamble(NamedTuple):
    """The top of a table."""

    names: list[str] | None
    titles: list[Row]  # Rows above the table that are neither comments nor its header.
    skip_lines: int
    body: list[Row]
    warnings: list[str]
    guessed: bool = False  # Whether only its contrast with the rows shows the header.


def find_preamble(
    source: str,
    lines: Sequence[bytes],
    rows: list[Row],
    separator: str,
    request: Request,
    count_rows: Callable[[], int | None],
) -> Preamble:
    """Split the sample into what describes the table and what is in it."""
    options, plain = request.options, unmarked(rows)
    header = None if options.header is False else _named_header(rows, request)
    if header is not None:
        below = [row for row in plain if row.line > header.line and row.fields != header.fields]
        above = [row for row in plain if row.line < header.line]
        # Sorting a file moves its header down among the rows, where it is passed over.
        titles = _leading(above, lambda row: not _is_data(row, below or above, options))
        body = above[len(titles) :] + below
        top = header if len(titles) == len(above) else (titles or [None])[-1]
        return Preamble(_names(header, body), titles, top.last_line if top else 0, body, [])

    width = usual_width(plain)
    titles = _leading(plain[:-1], lambda row: _is_title(row, plain, width, options))
    body, warnings = plain[len(titles) :], []
    if options.header is None and _is_count_line(body, len(titles), count_rows):
        warnings.append(
            f"{source} line {body[0].line} ({body[0].text!r}) matches the size of the graph and "
            "was taken for counts; if it is an edge, pass --no-header"
        )
        titles, body = [*titles, body[0]], body[1:]
    skip_lines = titles[-1].last_line if titles else 0
    if options.header is False:
        return Preamble(None, titles, skip_lines, body, warnings)
    if commented := _commented_header(source, lines[: body[0].line - 1], separator, width, request):
        names = commented.fields + [""] * (width - len(commented.fields))
        return Preamble(names, titles, max(skip_lines, commented.line), body, warnings)
    if options.header or _stands_out(body[0], body[1:], options):
        names = _names(body[0], body[1:])
        guessed = not options.header and not any(map(is_known_name, filter(None, names)))
        return Preamble(names, titles, body[0].last_line, body[1:], warnings, guessed)
    if _may_be_header(body, options):
        warnings.append(
            f"{source} line {body[0].line} ({body[0].text[:80]!r}) was read as an edge; "
            "if it names the columns, pass --header"
        )
    return Preamble(None, titles, skip_lines, body, warnings)


def is_integer(text: str) -> bool:
    """Whether text is an integer that fits 64 bits with room to spare."""
    return bool(re.fullmatch("-?[0-9]{1,18}", text))


def _leading(rows: list[Row], test: Callable[[Row], bool]) -> list[Row]:
    return rows[: next((i for i, row in enumerate(rows) if not test(row)), len(rows))]


def _has_names(fields: Sequence[str], request: Request) -> bool:
    """Whether the fields include the usual names of both ends, or one that the user gave."""
    options = request.options
    given = (options.src, options.dst, options.sign, request.time, "query_id")
    wanted = {simplify(name) for name in given if isinstance(name, str) and not name.isdigit()}
    return bool((wanted - {""}) & set(map(simplify, fields))) or None not in named_ends(fields)


def _named_header(rows: list[Row], request: Request) -> Row | None:
    width = usual_width(unmarked(rows))
    for row in rows:
        commented = row.marked and row.fields[0] != "#"
        filled = sum(map(bool, row.fields))
        if commented or filled < min(width, 2) or not _has_names(row.fields, request):
            continue
        others = [other for other in unmarked(rows) if other.fields != row.fields]
        prose = len(row.fields) > width and sum(map(is_known_name, row.fields)) <= filled / 2
        prose = prose and any(
            len(r.fields) == width and _has_names(r.fields, request) for r in others
        )
        # Nodes may be called "from" and "to"; then they have a sign or come up again.
        signed = len(row.fields) > 2 and _is_signed_value(row.fields[2], request.options)
        if not (prose or signed or _recurs(row, others) or _is_sentence(row, width)):
            return row
    return None


def _is_sentence(row: Row, width: int) -> bool:
    """A title such as "Votes from one editor to another", in a file split on white space."""
    spaced = row.text.split() == row.fields and "\t" not in row.text
    return spaced and (len(row.fields) > width + 1 or not is_known_name(row.fields[0]))


def _is_signed_value(text: str, options: ReadOptions) -> bool:
    return is_sign(text, options) and text.isalpha() is False and not is_known_name(text)


def _recurs(row: Row, others: Sequence[Row]) -> bool:
    """Whether one of the first two fields is an id in another row of the same width."""
    same = [other for other in others if other is not row and len(other.fields) == len(row.fields)]
    named = [other for other in same if None not in named_ends(other.fields[:50])]
    seen = {field for other in same if other not in named for field in other.fields[:2]}
    return any(field and field in seen for field in row.fields[:2])


def _valued_columns(rows: Sequence[Row], width: int, options: ReadOptions) -> list[int]:
    """The columns, among the first few, that mostly hold numbers or signs."""
    valued = []
    for column in range(min(width, 12)):
        values = [
            r.fields[column] for r in rows[:40] if column < len(r.fields) and r.fields[column]
        ]
        if sum(is_sign(value, options) for value in values) > 0.75 * len(values):
            valued.append(column)
    return valued


def _is_data(row: Row, body: Sequence[Row], options: ReadOptions) -> bool:
    """Whether a row above a header is like those of the table."""
    if not body or len(row.fields) != usual_width(body) or sum(map(bool, row.fields)) < 2:
        return False
    valued = [row.fields[c] for c in _valued_columns(body, len(row.fields), options)]
    if any(valued):
        return all(is_sign(value, options) for value in valued if value)
    return _recurs(row, body) or bool(re.match(r"q[0-9a-f]{10}-", row.fields[0]))


def _is_title(row: Row, rows: list[Row], width: int, options: ReadOptions) -> bool:
    """Whether a row has another shape than the table, and is not merely a damaged edge."""
    filled = [field for field in row.fields if field]
    if len(filled) < 2:
        return width > 1 and (
            len(row.fields) < width or not is_integer(filled[0] if filled else "")
        )
    if len(row.fields) == width or (len(row.fields) == width - 1 and _has_row_names(row, rows)):
        return False
    if all(map(is_integer, filled)):
        return len(row.fields) < width or (
            width == 2 and len(filled) == 3 and filled[0] == filled[1]
        )
    ids = {field for other in rows if len(other.fields) == width for field in other.fields[:2]}
    signed = len(row.fields) > width > 2 and is_sign(row.fields[2], options)
    return not (signed or ids.issuperset(row.fields[:2]) or row.fields[0] in ids)


def _has_row_names(header: Row, rows: Sequence[Row]) -> bool:
    """R gives each row a name, and the column of names no heading."""
    body = [row for row in rows if row.line > header.line]
    first = [row.fields[0] for row in body]
    if not body or any(len(row.fields) != len(header.fields) + 1 for row in body):
        return False
    quoted = all(row.text.startswith('"') for row in (header, *body))
    numbered = first == [str(i + 1) for i in range(len(first))] and not is_integer(header.fields[0])
    distinct = len(set(first)) == len(first) and any(row.fields[-1] for row in body)
    return distinct and (quoted or numbered or first == header.fields[: len(first)])


def _names(header: Row, body: Sequence[Row]) -> list[str]:
    names = ["", *header.fields] if _has_row_names(header, body) else list(header.fields)
    used = max((i + 1 for row in body for i, field in enumerate(row.fields) if field), default=0)
    while not names[-1] and len(names) > max(used, 1):
        names.pop()
    return names


def _commented_header(
    source: str, lines: Sequence[bytes], separator: str, width: int, request: Request
) -> Row | None:
    """A comment such as ``# FromNodeId ToNodeId Sign``; prose must not pass for one."""
    for number in range(len(lines), max(len(lines) - _HEADER_WITHIN, 0), -1):
        comment = re.match(
            rb"\s*[#%]+[ \t]*(?:(?i:fields|columns|format):)?(.*)", lines[number - 1]
        )
        for candidate in dict.fromkeys((separator, ",", WHITESPACE)) if comment else ():
            for row in sample_rows(comment[1] if comment else b"", candidate, source)[:1]:
                names = row.fields
                if not 2 <= len(names) <= width or not _has_names(names, request):
                    continue
                whole = len(names) == width and (candidate != WHITESPACE or "\t" in row.text)
                given = request.options.src in names or request.options.sign in names
                if whole or given or all(map(is_known_name, names)):
                    return row._replace(line=number)
    return None


def _stands_out(first: Row, rest: list[Row], options: ReadOptions) -> bool:
    """Whether a first row of unfamiliar names is unlike the rows below it."""
    fields = first.fields
    if not rest:
        return False
    if _has_row_names(first, rest) or (not fields[0] and all(fields[1:3]) and len(fields) > 2):
        return (
            len(fields) < len(rest[0].fields)
            or not _is_signed_value(fields[2], options)
            or (fields[1:3] in (["0", "1"], ["1", "2"]))
        )
    if _recurs(first, rest) or any(not math.isnan(number_of(field)) for field in fields[:3]):
        return False
    valued = _valued_columns(rest, min(len(fields), 3), options)
    if len(fields) > 2 and is_sign(fields[2], options) and not is_known_name(fields[2]):
        return False
    words = [
        c
        for c in valued
        if fields[c] and (is_known_name(fields[c]) or not is_sign(fields[c], options))
    ]
    return bool(words and (2 in words or {0, 1} <= set(words))) or (
        len(fields) > 2
        and bool(fields[2])
        and is_known_name(fields[2])
        and not _in_column(first, rest, 2)
    )


def _in_column(first: Row, rest: list[Row], column: int) -> bool:
    return any(row.fields[column : column + 1] == [first.fields[column]] for row in rest)


def _may_be_header(body: list[Row], options: ReadOptions) -> bool:
    """Whether nothing shows that the first row is an edge."""
    first, rest = body[0], body[1:]
    if first.fields == ["0", "1", "2"]:  # pandas numbers the columns that have no names.
        return all(row.fields[2:] != ["2"] for row in rest)
    named = not any(is_sign(field, options) for field in first.fields)
    return bool(rest) and named and not _recurs(first, rest)


def _is_count_line(body: list[Row], titles: int, count_rows: Callable[[], int | None]) -> bool:
    """Whether a first row as wide as an edge is ``nodes edges`` or ``nodes nodes edges``."""
    first, rest = body[0].fields, body[1:]
    ids = [field for row in rest for field in row.fields[:2]]
    if (
        len(first) not in (2, 3)
        or len(rest) < _LEAST_COUNTED
        or not all(map(is_integer, first + ids))
    ):
        return False
    nodes, edges = int(first[0]), int(first[-1])
    if len(first) == 3 and first[0] != first[1]:
        return False
    plausible = edges >= len(rest) and len(set(ids)) <= nodes and max(map(int, ids)) <= nodes
    return plausible and count_rows() == titles + 1 + edges
