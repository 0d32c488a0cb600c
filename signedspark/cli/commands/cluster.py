"""``signedspark cluster``."""

from __future__ import annotations

from argparse import ArgumentParser

HELP = "find the factions, the edges that break them, and how balanced the graph is"


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("edges", metavar="EDGES", help="the signed graph")
    add("--clusters", type=int, metavar="2", help="split into two sides (default: any number)")
    add("--exact", action="store_true", help="go on until the optimum is proven")
    add("--time-limit", type=float, metavar="SECONDS", help="improve both bounds for this long")
    add(
        "--partition",
        metavar="FILE",
        help="a table of id and cluster: report its cost too, and find one at least as good",
    )
