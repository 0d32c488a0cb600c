"""The options that choose and tune a method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from signedspark.algorithms.active.settings import ADDRESSABLE_EDGES, DEFAULT_RHO, Settings
from signedspark.algorithms.clustering.settings import check_sides
from signedspark.api.options.option import REQUIRED, Option
from signedspark.errors import check_count, check_positive, check_share
from signedspark.model.config import threshold_goal

_from_zero = partial(check_count, least=0)


def numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


ALGORITHM = Option(
    "algorithm", Settings.algorithm, "how to pick edges to label", choices=("cccc", "scccc", "tree")
)
_RHO = f"higher needs fewer labels, but a wrong label does more harm (default: {DEFAULT_RHO})"
RHO = Option[float | None]("rho", None, _RHO, "R", float, check_positive)
RHOS = Option[float | Sequence[float] | None](
    "rho", RHO.default, f"{_RHO}; a list compares them", "R[,R...]", numbers
)
BUDGET = Option[float | None](
    "budget", None, "label at most this share of the edges", "SHARE", float, check_share
)
TREE = Option[str | None](
    "tree",
    None,
    "the kind of spanning tree (default: breadth-first; low-stretch for --algorithm tree)",
    choices=("breadth-first", "low-stretch", "uniform"),
)
RANDOMIZED = Option("randomized", False, "draw the spanning trees and pivot edges at random")
_addressable = partial(check_count, most=ADDRESSABLE_EDGES)
MAX_CHUNK_EDGES = Option[int | None](
    "max_chunk_edges", None, "limit on a chunk's edges; needs more labels", "N", int, _addressable
)
ASSUME_CLEAN = Option("assume_clean", False, "no pair repeats, so Spark can skip deduplication")
KEEP_PLAN = Option("keep_plan", False, "also save the plan, as `select` would")
COVERING = (TREE, RANDOMIZED, MAX_CHUNK_EDGES)
PLANNING = (ALGORITHM, BUDGET, *COVERING, ASSUME_CLEAN)

SIMULATED_ALGORITHM = replace(
    ALGORITHM,
    help="how to pick edges to label: all at once as in the paper, or in adaptive rounds",
    choices=(*(ALGORITHM.choices or ()), "adaptive"),
)
ROUNDS = Option("rounds", 6, "the number of labelling rounds", "N", int, check_count)
AUDIT_SIZE = Option[int | None](
    "audit",
    None,
    "how many of the labels go to a random sample that measures the error (default: up to a tenth)",
    "N",
    int,
    _from_zero,
)
TARGET_ERROR = Option[float | None](
    "target_error", None, "stop once an audit confirms an error <= E", "E", float, check_share
)
IN_ROUNDS = (ROUNDS, AUDIT_SIZE, TARGET_ERROR)
BATCH_SIZE = Option("batch_size", 1000, "the most edges in one oracle call", check=check_count)
AUDIT_DRAW = Option[int | None](
    "audit", None, "draw N random edges instead, for `predict --audit`", "N", int, check_count
)
AUDIT_FILE = Option[Any](
    "audit", None, "the labelled sample from `suggest --audit`, to estimate the error on", "FILE"
)

_LABELS = "a filled-in queries.csv, or any src,dst,sign table; may be repeated"
LABELS = Option[Any]("labels", None, _LABELS, "FILE", action="append")
_DECODER = "pooled trains a model on all labels; circuit multiplies the signs along one path"
DECODER = Option("decoder", "pooled", _DECODER, choices=("pooled", "circuit"))
THRESHOLD = Option[str | float](
    "threshold",
    "half",
    "the probability from which to predict positive: a number; precision=0.9 for the widest cut "
    "whose negatives are that precise on held-out labels; or the best for macro-f1 or mcc",
    "CUT",
    check=threshold_goal,
)
_ON_DRIVER = "with more labels than this, Spark trains on the executors instead of the driver"
MAX_DRIVER_LABELS = Option("max_driver_labels", 30_000_000, _ON_DRIVER, "N", int, _from_zero)
DECODING = (DECODER, THRESHOLD, MAX_DRIVER_LABELS)

_LEARNER = "pooled is a classifier on graph features; the others predict from clusters of nodes"
LEARNER = Option("learner", "pooled", _LEARNER, choices=("pooled", "clustering", "lp", "spectral"))
UNDIRECTED = Option("undirected", False, "treat A to B and B to A as one edge")
CLUSTERS = Option[int | None]("clusters", None, "allow only two clusters", "2", int, check_sides)
TIME_LIMIT = Option[float | None](
    "time_limit", None, "how long to search for better clusters", "SECONDS", float, check_positive
)
LEARNING = (LEARNER, UNDIRECTED, CLUSTERS, TIME_LIMIT)

TIME = Option[str | int | None]("time", None, "the column with each edge's time", "COLUMN")
FEATURES = Option[Any](
    "features",
    None,
    "columns of the edge table to use as extra features",
    "A,B",
    partial(str.split, sep=","),
    action="extend",
)
_NODES = "a table or a graph with the nodes' attributes; may be repeated, as for each of two modes"
NODE_TABLE = Option[Any]("node_table", None, _NODES, "FILE", action="append")
DUPLICATES = Option[str | None](
    "duplicates",
    None,
    "with --time, what several rows of one pair are: each an event (the default), the latest "
    "alone, or their sum",
    choices=("events", "latest", "sum"),
)
MERGING = replace(
    DUPLICATES,
    help="with --time, which sign a pair with several rows has: that of the latest, or of their "
    "sum (the default)",
    choices=("latest", "sum"),
)
CONTEXT = (TIME, FEATURES, NODE_TABLE)
DIRECTED = Option("directed", False, "treat A to B and B to A as two edges")
REFRESH = Option[str | float | None](
    "refresh",
    None,
    "backtest: update the model once in each period, such as 1d, 12h or a number in the time "
    "column's units; 0 updates it at every new time",
    "PERIOD",
)
MODEL = Option[Any]("model", None, "measure this stored model on the edges, and fit none", "DIR")

TRAIN_SHARE = Option[float | None](
    "train_share", None, "train on this share of the edges", "SHARE", float, check_share
)
REPEATS = Option("repeats", 1, "average over this many splits", "N", int, check_count)
COUNT = Option[int | None]("count", None, "how many edges to suggest", "N", int, check_count)
SHOW_SCORES = Option("show_scores", False, "put each edge's rank and p_positive in the sheet too")

EXPLAIN = Option("explain", False, "add reasons, and what each group of features contributes")
TOP = Option[int | None](
    "top",
    None,
    "also list the N pairs likeliest to be negative, with reasons",
    "N",
    int,
    check_count,
)
TOP_SUSPECTS = replace(TOP, help="list the N worst labels (default: all that are likelier wrong)")
OTHER_THRESHOLD = Option[str | float | None](
    "threshold",
    None,
    "the probability from which to predict positive, in place of the model's own",
    "P",
    check=threshold_goal,
)
AROUND = Option[str | int | None]("around", None, "also draw this node's neighbourhood", "ID")

EXACT = Option("exact", False, "search until the clustering is proven optimal; can be very slow")
WEIGHTED = Option("weighted", False, "count each edge by its absolute weight instead of as 1")
_PARTITION = "your own clustering (columns id and cluster), to compare with and improve on"
PARTITION = Option[Any]("partition", None, _PARTITION, "FILE")

ONLINE_LEARNER = replace(
    LEARNER,
    default="streaming",
    help="streaming is online logistic regression; the paper's two take graphs of up to 24 edges",
    choices=("streaming", "weighted-majority", "halving"),
)
ORDER = Option[str | None](
    "order",
    None,
    "the order in which edges arrive (default: file, or time with --time)",
    choices=("file", "shuffled", "time"),
)
_DELTA = "for halving: how many edges the best clustering violates (default: the true number)"
DELTA = Option[int | None]("delta", None, _DELTA, "D", int, _from_zero)

_numbered = partial(check_count, least=2, most=2**31 - 1)
NODES = Option("nodes", REQUIRED, "the number of nodes", "N", int, _numbered, required=True)
EDGES = Option("edges", REQUIRED, "the number of edges", "M", int, check_count, required=True)
PLANTED_CLUSTERS = Option("clusters", 2, "the number of clusters", "K", int, check_count)
NOISE = Option(
    "noise", 0.05, "the chance that a sign is flipped", "P", float, partial(check_share, ends=True)
)
DEGREES = Option("degrees", "uniform", "the degree distribution", choices=("uniform", "power-law"))
