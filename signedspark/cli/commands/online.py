"""``signedspark online``."""

from __future__ import annotations

from argparse import ArgumentParser

from signedspark.sequential.settings import LEARNERS, ORDERS

HELP = "predict each edge's sign and then learn it, one edge at a time"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("edges", metavar="EDGES", help="the signed graph")
    parser.add_argument(
        "--learner",
        choices=LEARNERS,
        help="default: streaming; the other two are the paper's, for graphs of up to 24 edges",
    )
    parser.add_argument(
        "--order",
        choices=ORDERS,
        help="the order of the edges (default: file, or time with --time)",
    )
    parser.add_argument(
        "--time", metavar="COLUMN", help="order the edges by this column, given by name or position"
    )
    parser.add_argument(
        "--delta",
        type=int,
        metavar="D",
        help="the clustering index that halving assumes (default: the graph's true one)",
    )
