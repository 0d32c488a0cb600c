"""``signedspark score``."""

from __future__ import annotations

import argparse

HELP = "give every row of a table of pairs a sign and a probability"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="the folder that `fit` wrote")
    parser.add_argument("pairs", metavar="PAIRS", help="the pairs; other columns are kept")
