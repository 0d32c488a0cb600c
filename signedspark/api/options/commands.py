"""Which inputs and options each verb takes, and which tables it gives."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from signedspark.api.options import methods as m
from signedspark.api.options.common import OUT, READING, RUNNING, WRITING
from signedspark.api.options.option import Command, Option

_OF_A_KNOWN_GRAPH = (*m.CONTEXT, m.MERGING, m.DIRECTED)
_NEEDED_OUT = replace(OUT, required=True)
_OTHER_TIME = replace(m.TIME, help="the column of times, if it is not named as it was for `fit`")
_MODEL = {"model": "the folder that `fit` or `update` wrote"}
_GRAPH = {"edges": "the signed graph: a table with a row for each edge"}


def _groups(out: Option[Any], **own: tuple[Option[Any], ...]) -> dict[str, tuple[Option[Any], ...]]:
    return own | {"output": (out, *WRITING), "engine": RUNNING, "reading": READING}


SELECT = Command(
    "select",
    "plan which edges to label, so that the rest can be predicted with a bound on the mistakes",
    {"edges": "the graph; it needs no signs"},
    _groups(_NEEDED_OUT, plan=(m.RHO, *m.PLANNING), context=m.CONTEXT),
    ("plan", "queries"),
    ("attributes",),
    example="graph.csv --budget 0.3 --out plan",
    common=("out", "budget", "rho", "overwrite"),
)
PREDICT = Command(
    "predict",
    "predict the missing signs of a graph, or the unlabelled edges of a plan from `select`",
    {"plan": "a graph in which some signs are blank, or the folder that `select` wrote"},
    _groups(
        _NEEDED_OUT,
        labels=(m.LABELS, m.AUDIT_FILE),
        decoder=m.DECODING,
        context=_OF_A_KNOWN_GRAPH,
    ),
    ("predictions",),
    example="partly-signed.csv --out filled --format csv",
    common=("out", "labels", "time", "format", "overwrite"),
)
EVALUATE = Command(
    "evaluate",
    "hide some known signs, predict them, and measure the error",
    _GRAPH,
    _groups(
        OUT,
        plan=(
            m.RHOS,
            m.SIMULATED_ALGORITHM,
            m.BUDGET,
            *m.COVERING,
            m.ASSUME_CLEAN,
            m.KEEP_PLAN,
        ),
        rounds=(*m.IN_ROUNDS, m.DIRECTED),
        decoder=m.DECODING,
        split=(m.TRAIN_SHARE, m.REPEATS, m.REFRESH, m.MODEL, *m.LEARNING),
        context=(*m.CONTEXT, m.DUPLICATES),
    ),
    ("predictions",),
    ("plan", "periods"),
    example="ratings.csv --train-share 0.8 --out result",
    common=("out", "train_share", "time", "refresh", "algorithm", "budget", "overwrite"),
)
SUGGEST = Command(
    "suggest",
    "choose the next edges to label, or a sample to check the predictions against",
    {"edges": "a partly signed graph, or a plan with its --labels"},
    _groups(
        _NEEDED_OUT,
        labels=(m.COUNT, m.AUDIT_DRAW, m.SHOW_SCORES, m.LABELS, m.MAX_DRIVER_LABELS),
        context=_OF_A_KNOWN_GRAPH,
    ),
    ("queries",),
    example="graph.csv --labels round1 --count 500 --out round2",
    common=("out", "count", "labels", "audit", "overwrite"),
)
LABEL = Command(
    "label",
    "run active learning, with your own function supplying the labels (Python only)",
    {"edges": "the graph", "oracle": "the function that returns the signs of given edges"},
    _groups(
        OUT,
        rounds=(*m.IN_ROUNDS, m.BATCH_SIZE),
        labels=(m.LABELS, m.THRESHOLD, m.MAX_DRIVER_LABELS),
        context=_OF_A_KNOWN_GRAPH,
    ),
    ("labels", "predictions"),
)
FIT = Command(
    "fit",
    "train a model on a signed graph and save it, for `score` to use",
    {"edges": "the signed graph, or a plan with its --labels"},
    _groups(
        _NEEDED_OUT,
        model=(*m.LEARNING, m.THRESHOLD),
        labels=(m.LABELS, m.MAX_DRIVER_LABELS),
        context=(*m.CONTEXT, m.DUPLICATES),
    ),
    ("nodes",),
    ("labels", "pairs"),
    example="history.csv --time date --out model",
    common=("out", "time", "features", "node_table", "bipartite", "overwrite"),
)
SCORE = Command(
    "score",
    "predict a sign and a probability for each pair of nodes in a table, with a saved model",
    _MODEL | {"pairs": "node pairs; other columns are kept"},
    _groups(
        _NEEDED_OUT,
        decisions=(m.EXPLAIN, m.TOP, m.OTHER_THRESHOLD),
        context=(_OTHER_TIME, m.NODE_TABLE),
    ),
    ("predictions",),
    ("top",),
    example="model pairs.csv --top 20 --out scores",
    common=("out", "explain", "top", "threshold", "node_table", "format", "overwrite"),
)
NODES = Command(
    "nodes",
    "list a model's nodes with their risk and their harshness, or draw the edges around one",
    _MODEL,
    {"picture": (m.AROUND,), "output": (OUT, *WRITING), "engine": RUNNING},
    ("nodes",),
    ("neighbourhood",),
    example="model --around 35 --out nodes",
    common=("out", "around", "format", "overwrite"),
)
REVIEW = Command(
    "review",
    "list the known signs that the rest of the graph contradicts, in a sheet to correct them in",
    _GRAPH,
    _groups(
        OUT,
        labels=(m.TOP_SUSPECTS, m.LABELS, m.UNDIRECTED, m.MAX_DRIVER_LABELS),
        context=(m.FEATURES, m.NODE_TABLE),
    ),
    ("suspects",),
    example="regulation.tsv --top 100 --out suspects",
    common=("out", "top", "labels", "overwrite"),
)
UPDATE = Command(
    "update",
    "add new events to a model's history, without fitting it again",
    {"model": "the folder that `fit --time` or `update` wrote", "events": "the new signed rows"},
    _groups(_NEEDED_OUT, context=(_OTHER_TIME, m.NODE_TABLE)),
    ("nodes", "pairs"),
    example="model today.csv --out model-tomorrow",
    common=("out", "time", "node_table", "overwrite"),
    in_place=True,
)
CLUSTER = Command(
    "cluster",
    "split the nodes into factions, list the edges that disagree, and measure balance",
    _GRAPH,
    _groups(OUT, search=(m.CLUSTERS, m.WEIGHTED, m.EXACT, m.TIME_LIMIT, m.PARTITION)),
    ("clusters", "violations", "certificate"),
    example="ratings.csv --time-limit 5 --out factions",
    common=("out", "clusters", "weighted", "time_limit", "overwrite"),
)
ONLINE = Command(
    "online",
    "predict each edge's sign and then learn it, one edge at a time",
    _GRAPH,
    _groups(OUT, stream=(m.ONLINE_LEARNER, m.ORDER, m.TIME, m.DUPLICATES, m.DELTA)),
    ("predictions", "curve"),
    example="ratings.csv --time date",
    common=("time", "order", "out"),
)
INSPECT = Command(
    "inspect",
    "show the format and columns detected in a file, and count its nodes, edges and signs",
    {"edges": "a file, folder, glob or table:NAME"},
    _groups(OUT),
    example="stars.csv --positive '>=4' --negative '<=2'",
    common=("src", "dst", "sign", "positive", "negative"),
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
    example="--nodes 5000 --edges 200000 --out network.csv",
    common=("nodes", "edges", "out"),
)

_ALL = (
    *(PREDICT, EVALUATE, FIT, SCORE, UPDATE, NODES, REVIEW),
    *(SUGGEST, SELECT, CLUSTER, ONLINE, INSPECT, GENERATE),
)
COMMANDS = {command.name: command for command in _ALL}
