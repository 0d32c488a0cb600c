"""``signedspark suggest``."""

from __future__ import annotations

import argparse

from signedspark.cli.commands.fit import add_label_options

HELP = "choose the next edges to label, least certain first"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("edges", metavar="EDGES", help="a partly signed graph, or a plan with its --labels")
    add("--count", type=int, metavar="N", required=True, help="how many edges to ask about")
    add_label_options(parser)
