"""Which of a call's reading options hold for a query sheet.

They may be meant for the graph, so a sheet takes only those that it turns out to need.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import replace
from typing import Generic, NamedTuple, TypeVar

from signedspark.errors import InputError
from signedspark.io.reading.columns import NoQueryIdsError
from signedspark.io.reading.listing import DeltaTableError
from signedspark.io.reading.options import ReadOptions, Request
from signedspark.io.reading.rules import without_comparisons
from signedspark.io.reading.signs import weight_of
from signedspark.io.reading.tally import Rows

T = TypeVar("T")


class Sheet(NamedTuple, Generic[T]):
    """A query sheet as read with one set of options, and how many answers that found."""

    rows: Rows[T]
    options: ReadOptions
    answers: int


def read_sheet(
    read: Callable[[Request], Rows[T]], count: Callable[[T], int], given: ReadOptions, shared: bool
) -> Sheet[T] | None:
    """Read a source as a sheet; None if it has no query_id column.

    ``count`` gives the answers in a table, and ``shared`` says that a graph was read with the
    ``given`` options too. Without options there is only one reading to try.
    """

    on_a_scale = shared and given != without_comparisons(given)

    def attempt(options: ReadOptions) -> Sheet[T]:
        rows = read(Request(options, answers=True))
        if on_a_scale and rows.report.get("weights_vary"):
            rows.warnings.append(
                f"{rows.report['source']}: comparisons hold for the graph only, so every answer "
                "above 0 was read as positive; answer with 1 and -1"
            )
        return Sheet(rows, options, count(rows.table))

    if shared:  # A threshold or a difference is about the graph's own numbers.
        given = without_comparisons(given)
        given = given if given.against is None else replace(given, sign=None, against=None)
    coded = replace(given, src=None, dst=None)
    bare = replace(coded, sep=None, encoding=None, header=None, sheet=None)
    # A name that the sheet has is surely meant for it. A position may be one in the graph.
    by_position = shared and str(given.sign).isdigit()
    signs = (None, given.sign) if by_position else (given.sign, None)
    blank, refusal = None, None
    for form in dict.fromkeys((coded, bare)):
        for sign in dict.fromkeys(signs):
            options = replace(form, sign=sign, against=None if sign is None else form.against)
            try:
                sheet = _in_its_own_code(attempt, options, shared)
            except (NoQueryIdsError, DeltaTableError):
                break
            except InputError as error:
                if _has_column(read, options):
                    raise
                refusal = error
            else:
                if sheet.answers:
                    return sheet
                blank = blank or sheet
    if blank is None and refusal is not None and given == bare and given.sign is None:
        raise refusal
    return blank


def _has_column(read: Callable[[Request], Rows[T]], options: ReadOptions) -> bool:
    """Whether these options find the query ids and a column of answers, whatever it holds."""
    with contextlib.suppress(InputError):
        return bool(read(Request(replace(options, skip_bad_rows=True), "ignored", answers=True)))
    return False


def _in_its_own_code(
    attempt: Callable[[ReadOptions], Sheet[T]], options: ReadOptions, shared: bool
) -> Sheet[T]:
    """Answers of 1 and -1 mean just that. The user's code holds if it reads more of them."""
    one, minus_one = weight_of("1", options), weight_of("-1", options)
    if one > 0 > minus_one:
        return attempt(options)
    own_code = replace(options, positive="1", negative="-1", unknown=())
    try:
        own = attempt(own_code)
    except InputError:
        return attempt(options)
    try:
        theirs = attempt(options)
    except InputError:
        return own
    is_meant = not shared and one < 0 and not minus_one < 0
    if theirs.answers > own.answers or (is_meant and theirs.answers == own.answers):
        return theirs
    own.rows.warnings.append(
        f"{own.rows.report['source']}: 1 was read as positive and -1 as negative, as in any query "
        "sheet, whatever --positive and --negative say"
    )
    return own
