"""The tasks of a block, whose labels are a graph of their own, with its nodes in order of home."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from signedspark.graph.arrays import Array, Graph, pair_keys, ranks
from signedspark.graph.hashing import stream_key
from signedspark.model.propagation.core import core_labels
from signedspark.model.propagation.held_out import hidden_by
from signedspark.model.propagation.labels import Labels, draw_folds, label_degrees
from signedspark.model.propagation.partitioned.encoding import enclose, opened
from signedspark.model.propagation.partitioned.job import (
    ARRIVALS,
    LABELS,
    MEMORY,
    NAMES,
    SHOWN,
    SUMS,
    Job,
    Turn,
)
from signedspark.scoring.shards.post import REPORT, Contents, Inbox, Letter


def open_block(job: Job, block: int, labels: Labels, home: Array) -> Iterator[Letter]:
    """From labels in any order, and each node's home. Homes are told which ``nodes`` are theirs."""
    by_home = np.argsort(home, kind="stable").astype(np.int32)
    number = ranks(by_home)
    graph = Graph(len(home), number[labels.graph.src], number[labels.graph.dst])
    order = np.argsort(2 * pair_keys(graph.src, graph.dst) + (labels.direction < 0))
    labels = labels._replace(graph=graph).take(order)
    fold = draw_folds(labels.graph, job.stats, stream_key(job.seed, "folds", block))
    homes, first = np.unique(home[by_home], return_index=True)
    own = {"fold": fold, "homes": homes, "cuts": np.append(first, len(home))}
    yield Letter(LABELS, block, own | enclose_labels("labels", labels))

    about = {"nodes": by_home}
    for index, view in enumerate(job.views):
        asked, examples = np.zeros(len(home), np.bool_), labels.take(view.examples(fold)).graph
        asked[examples.src] = asked[examples.dst] = True
        about |= {f"degree/{index}": label_degrees(view.of(labels, fold)), f"asked/{index}": asked}
    yield from _to_homes(ARRIVALS, own, about)


def survey(job: Job, lanes: int, block: int, inbox: Inbox) -> Iterator[Letter]:
    """Tell the driver of each view's examples and core, by the nodes' numbers in the whole."""
    own, names = inbox[LABELS][block], list(inbox[NAMES].values())
    labels, (number,), degrees = _labels(own), opened("number", names), opened("degree", names)
    report: Contents = {}
    for index, view in enumerate(job.views[:-1]):
        pairs, sign = hidden_by(labels, own["fold"], view)
        named = pairs._replace(src=number[pairs.src], dst=number[pairs.dst])
        report |= enclose(f"examples.{index}", (*named, sign))
    for index, view in enumerate(job.views[:lanes]):
        core = core_labels(view.of(labels, own["fold"]), degrees[index], job.stats)
        graph = Graph(0, number[core.graph.src], number[core.graph.dst])
        report |= enclose_labels(f"core.{index}", core._replace(graph=graph))
    yield Letter(REPORT, 0, report)


def gather(job: Job, turn: Turn, block: int, inbox: Inbox) -> Iterator[Letter]:
    """The first half of a round: from the rows that homes show, to sums."""
    own, letters = inbox[LABELS][block], list(inbox[SHOWN].values())
    labels, remembered = _labels(own), list(inbox[MEMORY].values())
    sums: Contents = {}
    memory: Contents = {"block": np.array([block])}
    for topic, view, signal in turn.topics():
        kept = opened(topic, remembered)
        if shown := opened(topic, letters):
            seen = job.views[view].of(labels, own["fold"])
            found, kept = signal.gather(seen, shown, kept, turn.now)
            del shown
            sums |= enclose(topic, found)
            del found
        memory |= enclose(topic, kept)
    yield from _to_homes(SUMS, own, sums)
    yield Letter(MEMORY, int(own["homes"][block % len(own["homes"])]), memory)


def enclose_labels(topic: str, labels: Labels) -> Contents:
    """Name every column of some labels for a letter."""
    return enclose(topic, (*labels.graph[1:], *labels[1:]))


def opened_labels(topic: str, letters: list[Contents], nodes: int) -> Labels:
    """The labels that these letters hold between them."""
    src, dst, *columns = opened(topic, letters)
    return Labels(Graph(nodes, src, dst), *columns)


def _labels(own: Contents) -> Labels:
    return opened_labels("labels", [own], int(own["cuts"][-1]))


def _to_homes(tray: str, own: Contents, contents: Contents) -> Iterator[Letter]:
    for home, first, last in zip(own["homes"], own["cuts"], own["cuts"][1:], strict=False):
        yield Letter(tray, int(home), {name: rows[first:last] for name, rows in contents.items()})
