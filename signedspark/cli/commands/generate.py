"""``signedspark generate``."""

from __future__ import annotations

import argparse

HELP = "make a random signed graph with planted clusters"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--nodes", type=int, metavar="N", required=True, help="ids are 0 to N - 1")
    add("--edges", type=int, metavar="M", required=True, help="exactly this many distinct pairs")
    add("--clusters", type=int, metavar="K", help="default: 2")
    add("--noise", type=float, metavar="P", help="the chance of a flipped sign (default: 0.05)")
    add("--degrees", choices=("uniform", "power-law"), help="default: uniform")
