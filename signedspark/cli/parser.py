"""The arguments of all commands. An option left out is not passed, so defaults live in the API."""

from __future__ import annotations

import argparse
import importlib

from signedspark.api.options import ENGINES, FORMATS
from signedspark.cli.reading import add_reading_options
from signedspark.version import __version__

COMMANDS = (
    *("select", "predict", "evaluate", "suggest", "fit", "score"),
    *("cluster", "online", "inspect", "generate"),
)
_POINTLESS_WITHOUT_OUT = ("select", "predict", "suggest", "fit", "score", "generate")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="signedspark",
        description="Predict the signs of links in large signed networks.",
        epilog="Start with: signedspark evaluate EDGES. Each command has its own --help.",
    )
    parser.add_argument("--version", action="version", version=f"signedspark {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name in COMMANDS:
        module = importlib.import_module(f"signedspark.cli.commands.{name}")
        command = commands.add_parser(
            name,
            help=module.HELP,
            description=module.HELP,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        module.add_arguments(command)
        _add_output_options(command, name)
        _add_engine_options(command)
        if name != "generate":
            add_reading_options(command)
    return parser


def _add_output_options(parser: argparse.ArgumentParser, command: str) -> None:
    add = parser.add_argument_group("output").add_argument
    if command == "generate":
        where = "a folder of Parquet, or one file if it ends in .csv, .csv.gz or .parquet"
        add("--out", metavar="PATH", required=True, help=where)
    else:
        required = command in _POINTLESS_WITHOUT_OUT
        add("--out", metavar="DIR", required=required, help="the folder for the tables and report")
    add("--overwrite", action="store_true", help="replace an earlier result")
    add("--format", choices=FORMATS, help="csv writes each table as CSV too (default: parquet)")
    add("--out-tables", metavar="PREFIX", help="also save each table in Spark's catalog")
    add("--json", action="store_true", help="print the report as JSON, and nothing else")


def _add_engine_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("engine").add_argument
    add("--engine", choices=ENGINES, help="default: auto, which keeps files up to 1 GiB off Spark")
    add("--master", metavar="URL", help="where Spark runs (default: on this machine)")
    add("--scratch", metavar="DIR", help="for Spark's intermediate data (default: with --out)")
    add("--seed", type=int, metavar="N", help="for everything random (default: 0)")
