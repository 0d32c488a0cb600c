"""``signedspark predict``."""

from __future__ import annotations

import argparse

from signedspark.scoring.settings import MAX_DRIVER_LABELS, THRESHOLDS

HELP = "predict the rest of a plan's edges from the answers to its queries"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", metavar="PLAN", help="the folder that `select` wrote")
    parser.add_argument(
        "--labels",
        metavar="FILE",
        action="append",
        required=True,
        help="a filled-in queries.csv, or any src,dst,sign table; may be repeated",
    )
    add_decoder_options(parser)


def add_decoder_options(parser: argparse.ArgumentParser) -> None:
    """The options that decide how labels become predictions."""
    add = parser.add_argument_group("decoder").add_argument
    add("--decoder", choices=("pooled", "circuit"), help="what gives `sign` (default: pooled)")
    add("--threshold", choices=THRESHOLDS, help="where probabilities are cut (default: half)")
    limit = f"past this, Spark fits on the executors (default: {MAX_DRIVER_LABELS:,})"
    add("--max-driver-labels", type=int, metavar="N", help=limit)
