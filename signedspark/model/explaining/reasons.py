"""The largest contributions in plain words, with facts that a user can check in their data.

Counts come from what the model stores, and never from its transformed features.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.graph.arrays import Array
from signedspark.model.events.counters import COUNT
from signedspark.model.events.history import HISTORY, PARTS
from signedspark.model.events.latest import LATEST, count_latest, latest_of
from signedspark.model.explaining import groups
from signedspark.model.explaining.contributions import Explained
from signedspark.model.explaining.groups import Topic
from signedspark.model.features.feature import Context
from signedspark.model.node_table import Ends, NodeTable
from signedspark.model.predictor import GIVEN, Predictor
from signedspark.model.sign_counts import SignCounts
from signedspark.tables.buffers import from_mask, from_numpy, from_strings
from signedspark.tables.context import FIRST_CATEGORY

MOST_REASONS = 3
_LEAST_CONTRIBUTION = 0.05  # in log-odds
_OPENINGS = ("Towards negative: ", "Towards positive: ", "Nothing sets this pair apart")


class _Rows(NamedTuple):
    """The pairs for which one topic is a reason."""

    pairs: Ends
    context: Callable[[str], Array | None]
    quoted: Callable[[str], Array]
    is_positive: Array  # whether the topic counts towards a positive sign


class Reasons:
    """The facts of a model's nodes, ready to be quoted."""

    def __init__(self, predictor: Predictor, nodes: pa.Table, topics: Sequence[Topic]) -> None:
        self._topics, self._counts = topics, SignCounts.of(predictor, nodes)
        self._latest = latest_of(nodes) if LATEST in nodes.column_names else None
        of_nodes = {it.attribute.column for it in topics if it.attribute and it.attribute.of_nodes}
        self._attributes = {it: NodeTable(nodes).numbers(it) for it in of_nodes}

    def of(self, explained: Explained, pairs: Ends, context: Context) -> pa.Array:
        """Those that move each pair the way that it lies from the base, or against its label."""
        contributions = explained.contributions
        is_positive = context[GIVEN] < 0 if GIVEN in context else contributions.sum(axis=0) > 0
        chosen = _largest(contributions.T * np.where(is_positive, 1, -1)[:, None])

        texts, place = [from_strings(_OPENINGS)], np.full(chosen.shape, -1)
        for number, topic in enumerate(self._topics):
            rows, rank = np.nonzero(chosen == number)
            if len(rows):
                place[rows, rank] = sum(map(len, texts)) + np.arange(len(rows))
                own = _take(rows, pairs, context, explained.quoted, is_positive)
                texts.append(self._facts(topic, own))
        text = pa.concat_arrays(texts)
        opening = text.take(from_numpy(np.where(chosen[:, 0] < 0, 2, is_positive)))
        start = np.append(0, np.cumsum((place >= 0).sum(axis=1))).astype(np.int32)
        lists = pa.ListArray.from_arrays(
            from_numpy(start), text.take(from_numpy(place[place >= 0]))
        )
        return _joined(opening, pc.binary_join(lists, _scalar("; ")))

    def _facts(self, topic: Topic, rows: _Rows) -> pa.Array:
        if topic.attribute:
            return self._of_attribute(topic, rows)
        if not topic.wording:
            if topic.subject in (groups.GAVE, groups.RECEIVED, groups.SIGNS):
                return self._of_signs(topic, rows)
            if topic.subject in (groups.PAIR, groups.REVERSE):
                return _of_earlier_signs(topic, rows)
            if topic.subject in _OF_PAIRS:
                return _OF_PAIRS[topic.subject](rows)
        return _one_of(np.zeros(len(rows.is_positive), np.int8), topic.title)

    def _of_signs(self, topic: Topic, rows: _Rows) -> pa.Array:
        """As in "dst received 4 negative of its last 5 (9 of 120 in all)"."""
        assert self._counts is not None
        nodes, role = getattr(rows.pairs, topic.end), int(topic.subject == groups.RECEIVED)
        positive, negative = self._counts.counts[nodes, 2 * role : 2 * role + 2].T
        is_rounded, other = np.maximum(positive, negative) > self._counts.exact_up_to, ""
        # A label under review is left out of the counts that it is among.
        is_among = topic.subject == groups.SIGNS or (topic.end == "dst") == role
        if is_among and (given := rows.context(GIVEN)) is not None:
            positive, negative, other = positive - (given > 0), negative - (given < 0), "other "
        verb, total = "has" if topic.subject == groups.SIGNS else topic.subject, positive + negative
        opening = f"{topic.end} {verb} "
        counts = _joined(_one_of(is_rounded, "", "about "), negative, " negative of ", total)
        counts = _joined(counts, _one_of(total > 1, " other", " others")) if other else counts
        text = _as_reason(topic, rows, opening, counts, positive, negative)
        if self._latest is not None:
            last, lately = count_latest(self._latest, nodes, role)
            # The last few are named where they lean the reason's way more than all do.
            lean = (lately * total - negative * last) * np.where(rows.is_positive, -1, 1)
            if (lean > 0).any():
                recent = _joined(opening, lately, " negative of its last ", last)
                text = _where(lean > 0, _joined(recent, " (", counts, " in all)"), text)
        return _where(total == 0, f"{opening}no {other}signs", text)

    def _of_attribute(self, topic: Topic, rows: _Rows) -> pa.Array:
        """A category is stored as a hash, so it can be compared but not named."""
        assert topic.attribute is not None
        if not topic.attribute.of_nodes:
            value = rows.context(topic.attribute.column)
            assert value is not None
        elif topic.end:
            value = self._attributes[topic.attribute.column][getattr(rows.pairs, topic.end)]
        else:
            src, dst = (self._attributes[topic.attribute.column][end] for end in rows.pairs[:2])
            case = np.where(np.isnan(src + dst), 0, 1 + (src == dst))
            return _one_of(case, *(topic.title + it for it in ("", " differ", " are the same")))
        number = _joined(f"{topic.title} is ", np.where(value < FIRST_CATEGORY, value, 0))
        unnamed = _one_of(np.isnan(value), topic.title, f"{topic.title} is missing")
        return _where(value < FIRST_CATEGORY, number, unnamed)


def _as_reason(
    topic: Topic, rows: _Rows, opening: str, counts: pa.Array, positive: Array, negative: Array
) -> pa.Array:
    """Signs that all point the other way can still count, by their times or their other ends."""
    text = _joined(opening, counts)
    if not (is_contrary := np.where(rows.is_positive, positive, negative) == 0).any():
        return text
    return _where(is_contrary, _joined(f"the pattern of {topic.title} (", counts, ")"), text)


def _of_earlier_signs(topic: Topic, rows: _Rows) -> pa.Array:
    """Of the pair itself, or of its reverse."""
    opening = "the pair had " if topic.subject == groups.PAIR else "dst gave src "
    if (history := rows.context(HISTORY)) is None:
        signs = ("a negative sign", "no sign", "a positive sign")
        return _one_of(rows.pairs.reverse + 1, *(opening + it for it in signs))
    positive, negative = history[:, PARTS.index(topic.subject), :, COUNT].T.astype(np.int64)
    counts = _joined(negative, " negative of ", positive + negative)
    text = _as_reason(topic, rows, opening, counts, positive, negative)
    return _where(positive + negative == 0, f"{opening}no earlier sign", text)


def _of_factions(rows: _Rows) -> pa.Array:
    """Sides are only part of this topic, so they are named only where they point its way."""
    side = rows.quoted("same_side")
    return _one_of(
        np.where(side == 0, 3, np.where((side > 0) == rows.is_positive, rows.is_positive, 2)),
        "src and dst seem to be in opposed factions",
        "src and dst seem to be in the same faction",
        "the circles of friends and foes that src and dst are in",
        "no known signs connect src and dst",
    )


def _of_common_neighbours(rows: _Rows) -> pa.Array:
    """A hub keeps only a sample of its neighbours, so no count is given."""
    balance, friends = rows.quoted("triangles_balance"), rows.quoted("triangles_friends")
    return _one_of(
        np.where(balance == 0, 2 + (friends > 0), balance > 0),
        "common neighbours are mostly a friend of one and a foe of the other",
        "common neighbours are mostly friends of both or foes of both",
        "src and dst have few or no friends in common",
        "their common neighbours are divided",
    )


def _of_clusters(rows: _Rows) -> pa.Array:
    return _one_of(
        rows.quoted("case"),
        "src and dst are in different clusters",
        "src and dst are in the same cluster",
        "no known signs connect src and dst",
    )


_OF_PAIRS = {
    groups.FACTIONS: _of_factions,
    groups.COMMON_NEIGHBOURS: _of_common_neighbours,
    groups.CLUSTERS: _of_clusters,
}


def _largest(contributions: Array) -> Array:
    """For each row, the columns of its largest few, falling; -1 for those too small to mention."""
    rows, chosen = np.arange(len(contributions)), np.empty((len(contributions), MOST_REASONS), int)
    left = np.ascontiguousarray(contributions, np.float32)
    for rank in range(MOST_REASONS):
        best = left.argmax(axis=1)
        chosen[:, rank] = np.where(left[rows, best] >= _LEAST_CONTRIBUTION, best, -1)
        left[rows, best] = 0
    return chosen


def _take(
    rows: Array, pairs: Ends, context: Context, quoted: Mapping[str, Array], is_positive: Array
) -> _Rows:
    def of_context(name: str) -> Array | None:
        return context[name][rows] if name in context else None

    return _Rows(pairs.take(rows), of_context, lambda name: quoted[name][rows], is_positive[rows])


def _scalar(text: str) -> pa.Scalar:
    return from_strings([text])[0]


def _one_of(case: Array, *texts: str) -> pa.Array:
    return from_strings(texts).take(from_numpy(case.astype(np.int8)))


def _where(mask: Array, text: str | pa.Array, otherwise: pa.Array) -> pa.Array:
    if not mask.any():
        return otherwise
    return pc.if_else(from_mask(mask), _scalar(text) if isinstance(text, str) else text, otherwise)


def _joined(*parts: str | Array | pa.Array) -> pa.Array:
    """A text for each row, from fixed words, numbers and other texts."""
    texts = (
        _scalar(it)
        if isinstance(it, str)
        else from_numpy(it).cast(pa.string())
        if isinstance(it, np.ndarray)
        else it
        for it in parts
    )
    return pc.binary_join_element_wise(*texts, _scalar(""))
