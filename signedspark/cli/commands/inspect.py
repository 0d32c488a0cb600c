"""``signedspark inspect``."""

from __future__ import annotations

import argparse

HELP = "show how a file is understood, and count what it holds"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("edges", metavar="EDGES", help="a file, folder, glob or table:NAME")
