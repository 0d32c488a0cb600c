"""``signedspark evaluate``."""

from __future__ import annotations

import argparse

from signedspark.cli.commands.predict import add_decoder_options
from signedspark.cli.commands.select import add_plan_options

HELP = "measure how well the signs of a signed graph can be predicted"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("edges", metavar="EDGES", help="the signed graph")
    parser.add_argument("--keep-plan", action="store_true", help="also write the plan")
    add_plan_options(parser, sweep=True)
    add_decoder_options(parser)

    add = parser.add_argument_group("random split, in place of a plan").add_argument
    add("--train-share", type=float, metavar="SHARE", help="train on this share of the edges")
    add("--repeats", type=int, metavar="N", help="average this many splits (default: 1)")
    add("--learner", choices=("pooled", "clustering", "lp", "spectral"), help="default: pooled")
    add("--undirected", action="store_true", help="merge the two directions of each pair")
    add("--clusters", type=int, metavar="2", help="limit --learner clustering to two clusters")
    add("--time-limit", type=float, metavar="SECONDS", help="for --learner clustering or lp")
