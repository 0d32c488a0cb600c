"""Which inputs and options each verb takes, and which tables it gives."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from signedspark.options import methods as m
from signedspark.options.common import OUT, READING, RUNNING, WRITING
from signedspark.options.option import Command, Option

_NEEDED_OUT = replace(OUT, required=True)
_GRAPH = {"edges": "the signed graph"}


def _groups(out: Option[Any], **own: tuple[Option[Any], ...]) -> dict[str, tuple[Option[Any], ...]]:
    return own | {"output": (out, *WRITING), "engine": RUNNING, "reading": READING}


SELECT = Command(
    "select",
    "choose which edges to label",
    {"edges": "the graph; it needs no signs"},
    _groups(_NEEDED_OUT, plan=(m.RHO, *m.PLANNING), context=m.CONTEXT),
    ("plan", "queries"),
    ("attributes",),
)
PREDICT = Command(
    "predict",
    "predict the edges that have no label, of a plan or of a partly signed graph",
    {"plan": "the folder that `select` wrote, or a graph in which some signs are blank"},
    _groups(
        _NEEDED_OUT,
        labels=(m.LABELS, m.AUDIT_FILE),
        decoder=m.DECODING,
        context=m.CONTEXT,
    ),
    ("predictions",),
)
EVALUATE = Command(
    "evaluate",
    "measure how well the signs of a signed graph can be predicted",
    _GRAPH,
    _groups(
        OUT,
        plan=(
            m.RHOS,
            m.SIMULATED_ALGORITHM,
            m.SIMULATED_BUDGET,
            *m.COVERING,
            m.ASSUME_CLEAN,
            m.KEEP_PLAN,
        ),
        rounds=m.IN_ROUNDS,
        decoder=m.DECODING,
        split=(m.TRAIN_SHARE, m.REPEATS, *m.LEARNING),
        context=m.CONTEXT,
    ),
    ("predictions",),
    ("plan",),
)
SUGGEST = Command(
    "suggest",
    "choose the next edges to label, or a sample to check the predictions against",
    {"edges": "a partly signed graph, or a plan with its --labels"},
    _groups(
        _NEEDED_OUT,
        labels=(m.COUNT, m.AUDIT_DRAW, m.LABELS, m.MAX_DRIVER_LABELS),
        context=m.CONTEXT,
    ),
    ("queries",),
)
LABEL = Command(
    "label",
    "label in rounds by calling a function, so only from Python",
    {"edges": "the graph", "oracle": "the function that answers"},
    _groups(
        OUT,
        rounds=(*m.IN_ROUNDS, m.BATCH_SIZE),
        labels=(m.LABELS, m.THRESHOLD, m.MAX_DRIVER_LABELS),
        context=m.CONTEXT,
    ),
    ("labels", "predictions"),
)
FIT = Command(
    "fit",
    "learn a model from a signed graph, for `score` to use",
    {"edges": "the signed graph, or a plan with its --labels"},
    _groups(
        _NEEDED_OUT,
        model=(*m.LEARNING, m.THRESHOLD),
        labels=(m.LABELS, m.MAX_DRIVER_LABELS),
        context=m.CONTEXT,
    ),
    ("nodes",),
    ("labels",),
)
SCORE = Command(
    "score",
    "give every row of a table of pairs a sign and a probability",
    {"model": "the folder that `fit` wrote", "pairs": "the pairs; other columns are kept"},
    _groups(_NEEDED_OUT, context=(m.NODE_TABLE,)),
    ("predictions",),
)
CLUSTER = Command(
    "cluster",
    "find the factions, the edges that break them, and how balanced the graph is",
    _GRAPH,
    _groups(OUT, search=(m.CLUSTERS, m.WEIGHTED, m.EXACT, m.TIME_LIMIT, m.PARTITION)),
    ("clusters", "violations", "certificate"),
)
ONLINE = Command(
    "online",
    "predict each edge's sign and then learn it, one edge at a time",
    _GRAPH,
    _groups(OUT, stream=(m.ONLINE_LEARNER, m.ORDER, m.TIME, m.DELTA)),
    ("predictions", "curve"),
)
INSPECT = Command(
    "inspect",
    "show how a file is understood, and count what it holds",
    {"edges": "a file, folder, glob or table:NAME"},
    _groups(OUT),
)
_PLACE = "a folder of Parquet, or one file if it ends in .csv, .csv.gz or .parquet"
GENERATE = Command(
    "generate",
    "make a random signed graph with planted clusters",
    {},
    {
        "graph": (m.NODES, m.EDGES, m.PLANTED_CLUSTERS, m.NOISE, m.DEGREES),
        "output": (replace(_NEEDED_OUT, help=_PLACE, metavar="PATH"), *WRITING),
        "engine": RUNNING,
    },
    ("edges",),
)

_ALL = (SELECT, PREDICT, EVALUATE, SUGGEST, FIT, SCORE, CLUSTER, ONLINE, INSPECT, GENERATE)
COMMANDS = {command.name: command for command in _ALL}
