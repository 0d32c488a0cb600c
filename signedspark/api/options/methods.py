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

_from_zero = partial(check_count, least=0)


def numbers(text: str) -> list[float]:
    """Numbers between commas."""
    return [float(part) for part in text.split(",")]


ALGORITHM = Option(
    "algorithm", Settings.algorithm, "what chooses the queries", choices=("cccc", "scccc", "tree")
)
_RHO = f"higher means fewer queries, with more resting on each (default: {DEFAULT_RHO})"
RHO = Option[float | None]("rho", None, _RHO, "R", float, check_positive)
RHOS = Option[float | Sequence[float] | None](
    "rho", RHO.default, f"{_RHO}; a list compares them", "R[,R...]", numbers
)
BUDGET = Option[float | None](
    "budget", None, "query at most this share of the edges", "SHARE", float, check_share
)
TREE = Option[str | None](
    "tree",
    None,
    "the kind of spanning tree (default: breadth-first; low-stretch for --algorithm tree)",
    choices=("breadth-first", "low-stretch", "uniform"),
)
RANDOMIZED = Option("randomized", False, "draw the spanning trees and pivots uniformly")
_addressable = partial(check_count, most=ADDRESSABLE_EDGES)
MAX_CHUNK_EDGES = Option[int | None](
    "max_chunk_edges", None, "cap the chunks, at the cost of more queries", "N", int, _addressable
)
ASSUME_CLEAN = Option("assume_clean", False, "no pair has two rows: skip merging on Spark")
KEEP_PLAN = Option("keep_plan", False, "also write the plan")
COVERING = (TREE, RANDOMIZED, MAX_CHUNK_EDGES)
PLANNING = (ALGORITHM, BUDGET, *COVERING, ASSUME_CLEAN)

SIMULATED_ALGORITHM = replace(
    ALGORITHM,
    help="what chooses the queries: one of the paper's plans, or adaptive rounds",
    choices=(*(ALGORITHM.choices or ()), "adaptive"),
)
ROUNDS = Option("rounds", 6, "how many times to choose and ask", "N", int, check_count)
AUDIT_SIZE = Option[int | None](
    "audit",
    None,
    "the part of the budget that measures the error (default: at most a tenth)",
    "N",
    int,
    _from_zero,
)
TARGET_ERROR = Option[float | None](
    "target_error", None, "stop once an audit shows at most this error", "E", float, check_share
)
IN_ROUNDS = (ROUNDS, AUDIT_SIZE, TARGET_ERROR)
BATCH_SIZE = Option("batch_size", 1000, "the most questions in one call", check=check_count)
AUDIT_DRAW = Option[int | None](
    "audit", None, "draw this many uniformly instead, for `predict --audit`", "N", int, check_count
)
AUDIT_FILE = Option[Any](
    "audit", None, "the answers to `suggest --audit`, which measure the error", "FILE"
)

_LABELS = "a filled-in queries.csv, or any src,dst,sign table; may be repeated"
LABELS = Option[Any]("labels", None, _LABELS, "FILE", action="append")
DECODER = Option("decoder", "pooled", "what gives `sign`", choices=("pooled", "circuit"))
THRESHOLD = Option(
    "threshold", "half", "where probabilities are cut", choices=("half", "macro-f1", "mcc")
)
MAX_DRIVER_LABELS = Option(
    "max_driver_labels", 30_000_000, "past this, Spark fits on the executors", "N", int, _from_zero
)
DECODING = (DECODER, THRESHOLD, MAX_DRIVER_LABELS)

LEARNER = Option(
    "learner", "pooled", "the kind of model", choices=("pooled", "clustering", "lp", "spectral")
)
UNDIRECTED = Option("undirected", False, "merge the two directions of each pair")
CLUSTERS = Option[int | None](
    "clusters", None, "cluster into two sides only", "2", int, check_sides
)
TIME_LIMIT = Option[float | None](
    "time_limit", None, "search for a better partition this long", "SECONDS", float, check_positive
)
LEARNING = (LEARNER, UNDIRECTED, CLUSTERS, TIME_LIMIT)

TIME = Option[str | int | None]("time", None, "the column of when each edge arose", "COLUMN")
FEATURES = Option[Any](
    "features",
    None,
    "columns of the edges that the pooled model may read",
    "A,B",
    partial(str.split, sep=","),
    action="extend",
)
NODE_TABLE = Option[Any]("node_table", None, "a table of id and attributes of the nodes", "FILE")
CONTEXT = (TIME, FEATURES, NODE_TABLE)

TRAIN_SHARE = Option[float | None](
    "train_share", None, "train on this share of the edges", "SHARE", float, check_share
)
REPEATS = Option("repeats", 1, "average this many splits", "N", int, check_count)
COUNT = Option[int | None]("count", None, "how many edges to ask about", "N", int, check_count)

EXACT = Option("exact", False, "go on until the optimum is proven")
WEIGHTED = Option("weighted", False, "an edge costs the size of its summed weight, and not 1")
PARTITION = Option[Any](
    "partition", None, "a table of id and cluster: report its cost, and do at least as well", "FILE"
)

ONLINE_LEARNER = replace(
    LEARNER,
    default="streaming",
    help="the last two are the paper's, for graphs of up to 24 edges",
    choices=("streaming", "weighted-majority", "halving"),
)
ORDER = Option[str | None](
    "order",
    None,
    "of the stream (default: file, or time with --time)",
    choices=("file", "shuffled", "time"),
)
DELTA = Option[int | None](
    "delta", None, "the index that halving assumes (default: the true one)", "D", int, _from_zero
)

_numbered = partial(check_count, least=2, most=2**31 - 1)
NODES = Option("nodes", REQUIRED, "ids are 0 to N - 1", "N", int, _numbered, required=True)
EDGES = Option("edges", REQUIRED, "exactly this many pairs", "M", int, check_count, required=True)
PLANTED_CLUSTERS = Option("clusters", 2, "how many to plant", "K", int, check_count)
NOISE = Option(
    "noise", 0.05, "the chance of a flipped sign", "P", float, partial(check_share, ends=True)
)
DEGREES = Option(
    "degrees", "uniform", "how the nodes' degrees are spread", choices=("uniform", "power-law")
)
