"""The command-line options that say how to read a table."""

from __future__ import annotations

import argparse


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add one option for each field of ``ReadOptions``. Options left out set nothing."""
    group = parser.add_argument_group(
        "reading",
        "Needed only where the input is ambiguous; `inspect` shows what was detected.",
        argument_default=argparse.SUPPRESS,
    )
    for name, holds in (("src", "first ends"), ("dst", "second ends"), ("sign", "signs")):
        group.add_argument(
            f"--{name}", metavar="COLUMN", help=f"the column of {holds}: a name or position from 1"
        )
    for name in ("positive", "negative", "unknown"):
        group.add_argument(
            f"--{name}",
            metavar="VALUES",
            action="extend",
            type=lambda values: values.split(","),
            help=f"comma-separated values that mean {name}",
        )
    group.add_argument("--sep", help="the separator: one character, tab or whitespace")
    group.add_argument("--encoding", help="the text encoding, such as cp1252")
    group.add_argument(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether the first row names the columns",
    )
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    group.add_argument(
        "--skip-bad-rows",
        action="store_true",
        help="carry on past unreadable rows; they are counted, and saved under --out",
    )
