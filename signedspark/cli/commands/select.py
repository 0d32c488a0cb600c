"""``signedspark select``."""

from __future__ import annotations

import argparse

from signedspark.active.settings import ALGORITHMS, DEFAULT_RHO, MAX_CHUNK_EDGES, TREES

HELP = "choose which edges to label"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("edges", metavar="EDGES", help="the graph; it needs no signs")
    add_plan_options(parser)


def add_plan_options(parser: argparse.ArgumentParser, *, sweep: bool = False) -> None:
    """The options that decide a plan. With ``sweep``, ``--rho`` takes a list."""
    add = parser.add_argument_group("plan").add_argument
    add("--algorithm", choices=ALGORITHMS, help="default: cccc")
    rho = f"higher means fewer queries and a weaker guarantee (default: {DEFAULT_RHO})"
    if sweep:
        add("--rho", type=numbers, metavar="R[,R...]", help=f"{rho}; a list compares them")
    else:
        add("--rho", type=float, metavar="R", help=rho)
    add("--budget", type=float, metavar="SHARE", help="find a rho that queries at most this share")
    add("--tree", choices=TREES, help="default: breadth-first; low-stretch for --algorithm tree")
    add("--randomized", action="store_true", help="draw the spanning trees and pivots uniformly")
    cap = f"the most edges in one task (default: {MAX_CHUNK_EDGES:,})"
    add("--max-chunk-edges", type=int, metavar="N", help=cap)
    add("--assume-clean", action="store_true", help="no pair has two rows: skip merging on Spark")


def numbers(text: str) -> list[float]:
    """Numbers between commas."""
    return [float(part) for part in text.split(",")]
