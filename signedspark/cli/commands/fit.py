"""``signedspark fit``."""

from __future__ import annotations

import argparse

from signedspark.scoring.settings import LEARNERS, MAX_DRIVER_LABELS, THRESHOLDS

HELP = "learn a model from a signed graph, for `score` to use"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("edges", metavar="EDGES", help="the signed graph, or a plan with its --labels")
    add("--learner", choices=LEARNERS, help="default: pooled")
    add("--undirected", action="store_true", help="merge the two directions of each pair")
    add("--threshold", choices=THRESHOLDS, help="where probabilities are cut (default: half)")
    add("--clusters", type=int, metavar="2", help="limit --learner clustering to two clusters")
    add("--time-limit", type=float, metavar="SECONDS", help="for --learner clustering or lp")
    add_label_options(parser)


def add_label_options(parser: argparse.ArgumentParser) -> None:
    """Further labels, and how many the driver takes."""
    sources = "a filled-in queries.csv, or any src,dst,sign table; may be repeated"
    parser.add_argument("--labels", metavar="FILE", action="append", help=sources)
    limit = f"past this, Spark fits on the executors (default: {MAX_DRIVER_LABELS:,})"
    parser.add_argument("--max-driver-labels", type=int, metavar="N", help=limit)
