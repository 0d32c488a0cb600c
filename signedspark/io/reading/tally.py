"""Counts that add up over batches, and the decisions that need the whole input.

Both engines reach the same verdict because each only sums these counts.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

from signedspark.errors import InputError, NoRowsError
from signedspark.io.reading.options import Request
from signedspark.io.reading.signs import OTHER_CODE

_FILES_LISTED = 20
_NO_FORMS: Counter[str] = Counter()


class Tally(NamedTuple):
    """Counts over some rows, which can be added across batches."""

    rows: int = 0
    bad_rows: int = 0
    positive: int = 0
    negative: int = 0
    text_ids: int = 0  # Rows in batches that have an id which is not a plain integer.
    composed_ids: int = 0
    rewritten_id: str = ""
    blank_id: str = ""
    codes: frozenset[int] = frozenset()
    uncovered: int = 0  # Numbers that no comparison of --positive or --negative covers.
    sizes: frozenset[float] = frozenset()  # Of some weights; several if any two differ.
    forms: Counter[str] = _NO_FORMS  # Of the times and attributes; see `kinds`.
    lines: int = 0
    comments: int = 0
    repeated_headers: int = 0
    marked_rows: int = 0  # Edges on lines that start with # or %.
    edges_in_comments: int = 0  # Comments that would be edges if their first id were quoted.
    short_rows: int = 0
    unsplittable: int = 0  # Signs that lines cannot be read apart from the rest of their file.

    def plus(self, other: Tally) -> Tally:
        """Both tallies together."""
        merged: list[Any] = [
            a | b if isinstance(a, frozenset) else (a or b) if isinstance(a, str) else a + b
            for a, b in zip(list[Any](self), list[Any](other), strict=True)
        ]
        return Tally(*merged)


T = TypeVar("T")
U = TypeVar("U")


class Rows(NamedTuple, Generic[T]):
    """The rows of a source, as Arrow tables or as Spark DataFrames."""

    table: T
    report: dict[str, Any]
    warnings: list[str]
    bad_rows: T | None

    def held_as(self, convert: Callable[[T], U]) -> Rows[U]:
        """The same, with both tables converted."""
        bad_rows = None if self.bad_rows is None else convert(self.bad_rows)
        return Rows(convert(self.table), self.report, self.warnings, bad_rows)


def quoted(text: str, most: int = 200) -> str:
    """Text for a message, shortened, and with control characters made visible."""
    return repr(text[:most]) + ("..." if len(text) > most else "")


def bad_row_error(row: Mapping[str, Any], tally: Tally, unit: str = "line") -> InputError:
    """The refusal of the first bad row. Skipping is no remedy if most rows would go."""
    where = row["file"] if row["line"] is None else f"{row['file']} {unit} {row['line']}"
    advice = "To carry on without such rows, pass --skip-bad-rows"
    if tally.bad_rows > tally.rows:
        advice = f"Bad rows: {tally.bad_rows:,} of {tally.bad_rows + tally.rows:,}"
    return InputError(f"{where}: {row['reason']}. The row is {quoted(row['text'])}. {advice}")


def judge(source: str, tally: Tally, request: Request) -> list[str]:
    """Refuse empty or ambiguous input, and return the warnings that the rest deserves."""
    if not tally.rows and (tally.bad_rows or not request.to_score):
        bad = f": all {tally.bad_rows:,} rows are bad (run without --skip-bad-rows to see why)"
        needs = "; it needs rows of " + ("query_id and sign" if request.answers else "src and dst")
        what, needs = ("nodes", "") if request.nodes else ("edges", needs)
        error, why = (InputError, bad) if tally.bad_rows else (NoRowsError, needs)
        raise error(f"{source} has no {what}{why}")
    if len(tally.codes) > 1 and OTHER_CODE not in tally.codes and not request.options.maps_signs:
        *others, last = sorted(tally.codes)
        first = others[0]
        raise InputError(
            f"{source}: the signs are only {', '.join(map(str, others))} and {last}, and either "
            "could mean negative; say which with --positive and --negative: "
            f"--positive {first} --negative {last}, or --positive {last} --negative {first}. "
            f"If none is negative, pass --positive {last} alone; if another column marks the "
            "negative edges, name it with --against"
        )
    threshold = f" (as in --negative '<{max(tally.sizes) / 2:g}')" if len(tally.sizes) > 1 else ""
    warnings = {
        f"{tally.blank_id!r} was read as an id like any other; if it means that an end is missing, "
        "remove those rows": tally.blank_id and not request.answers,
        f"no sign is negative among {tally.positive:,} known; if some value means negative, name "
        f"it with --negative{threshold}, or choose another column with --sign": (
            tally.positive and not tally.negative and not request.answers
        ),
        f"no sign is positive among {tally.negative:,} known; check that --positive and "
        "--negative fit its values": (
            tally.negative
            and not tally.positive
            and request.options.maps_signs
            and not request.answers
        ),
        f"skipped {tally.bad_rows:,} bad row(s); with --out they are saved as bad_rows": (
            tally.bad_rows
        ),
        "most rows are bad, so the rest may be misread too; check the ids, or export the edges "
        "as CSV": tally.bad_rows > tally.rows,
        f"{tally.short_rows:,} row(s) end early; their ends and sign were read from the usual "
        "positions": tally.short_rows,
        f"{tally.marked_rows:,} line(s) that start with # or % were read as edges; "
        "to make one a comment, put a space after the mark": tally.marked_rows,
        f"{tally.edges_in_comments:,} line(s) with the shape of an edge were taken for comments; "
        'if an id starts with # or % and a space, put it in quotes, as in "# 2"': (
            tally.edges_in_comments
        ),
        f"{tally.composed_ids:,} id(s) were converted to Unicode's composed form (NFC), "
        "which looks the same": tally.composed_ids and not request.answers,
        f"id {tally.rewritten_id!r} looks rewritten by a spreadsheet or by pandas; ids are "
        "compared as written, so export them as text if it should match another": (
            tally.rewritten_id and not request.answers
        ),
    }
    return [f"{source}: {warning}" for warning, applies in warnings.items() if applies]


def summarize(
    source: str, files: Sequence[Mapping[str, Any]], tally: Tally, request: Request
) -> dict[str, Any]:
    """The report's ``input`` section: the first file's form, and totals over all files."""
    first = {key: value for key, value in files[0].items() if key not in ("file", "two_mode")}
    report, chosen = {"source": source, **first}, request.options.bipartite
    report["files"] = len(files)
    if len(files) > 1:
        report["first_files"] = [file["file"] for file in files[:_FILES_LISTED]]
    noted = {
        "two_mode": any(file.get("two_mode") for file in files) if chosen is None else chosen,
        "uncovered_signs": tally.uncovered,
        "weights_vary": len(tally.sizes) > 1,
    }
    return report | {
        **{key: value for key, value in noted.items() if value},
        "forms": tally.forms,
        "id_type": "string" if tally.text_ids else "int64",
        "rows": tally.rows,
        "bad_rows": tally.bad_rows,
        "comment_lines": tally.comments,
        "repeated_headers": tally.repeated_headers,
    }
