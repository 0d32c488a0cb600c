"""The streaming learner's features of an edge, computed before its sign is revealed.

Each kernel walks the steps ``first:first + len(features)`` of a stream. At each step it writes its
columns of one row of ``features``, and only then reads the sign. A sign of 0 updates nothing.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import inline, kernel
from signedspark.graph.memory import AHEAD, prefetch

(
    CONSTANT,
    BASE_RATE,
    TREND,
    SRC_GIVEN,
    DST_RECEIVED,
    SRC_RECEIVED,
    DST_GIVEN,
    GIVEN_TIMES_RECEIVED,
    SRC_RECENT,
    DST_RECENT,
    SRC_NOVELTY,
    DST_NOVELTY,
    SIDES,
    SURE_SIDES,
    FACTIONS,
    CLOSE_FACTIONS,
) = range(16)
COUNT = 16

# A node's record as a giver or as a receiver of signs. LOG_ODDS is its log-odds of a positive sign
# less those of the whole stream, and RECENT is a decaying average of its signs' residuals.
POSITIVE, NEGATIVE, LOG_ODDS, RECENT = range(4)
GIVER, RECEIVER = range(2)
DIMENSIONS = 8

_PRIOR = 2.0  # a new node counts as this many edges at the base rate
_NODE_DECAY, _STREAM_DECAY = 0.4, 0.2
_SIDE_REPLAYS, _FACTION_REPLAYS = 4, 2  # earlier edges revisited at each step
_DAMPING, _STRONGEST_MESSAGE, _FIRST_BELIEF = 0.8, 2.0, 0.01
_PULL = 0.5


class Stream(NamedTuple):
    """The edges in the order that they came, and what was known of all signs before each."""

    src: Array
    dst: Array
    sign: Array
    residual: Array  # 1 for positive or 0 for negative, less the positive share until then


class Reputations(NamedTuple):
    record: Array  # [node, GIVER or RECEIVER, POSITIVE to RECENT]
    overall: Array  # the same record for the whole stream


class SideBeliefs(NamedTuple):
    """Belief propagation for two sides, with messages clipped in place of the exact formula."""

    belief: Array  # each node's log-odds of the first side: the sum of its messages
    message: Array  # [step, to src or to dst]
    cursor: Array  # one number: the step last revisited


class Factions(NamedTuple):
    """Node embeddings: each node has a unit vector, near its friends and far from its foes."""

    vector: Array
    cursor: Array


@kernel
def reputation_features(stream: Stream, state: Reputations, first: int, features: Array) -> None:
    """How positively the two ends rate others and are rated, over all time and recently."""
    record, overall = state
    for row in range(len(features)):
        step = first + row
        _fetch_ends(stream.src, stream.dst, min(step + AHEAD, first + len(features) - 1), record)
        src, dst = stream.src[step], stream.dst[step]
        share = (overall[POSITIVE] + 1) / (overall[POSITIVE] + overall[NEGATIVE] + 2)
        base_rate = math.log(share / (1 - share))
        given, received = record[src, GIVER, LOG_ODDS], record[dst, RECEIVER, LOG_ODDS]
        features[row, CONSTANT], features[row, BASE_RATE] = 1, base_rate
        features[row, TREND] = overall[RECENT]
        features[row, SRC_GIVEN], features[row, DST_RECEIVED] = given, received
        features[row, SRC_RECEIVED] = record[src, RECEIVER, LOG_ODDS]
        features[row, DST_GIVEN] = record[dst, GIVER, LOG_ODDS]
        features[row, GIVEN_TIMES_RECEIVED] = given * received / 4
        features[row, SRC_RECENT] = record[src, GIVER, RECENT]
        features[row, DST_RECENT] = record[dst, RECEIVER, RECENT]
        features[row, SRC_NOVELTY] = _novelty(record, src)
        features[row, DST_NOVELTY] = _novelty(record, dst)
        if stream.sign[step] == 0:
            continue

        outcome = POSITIVE if stream.sign[step] > 0 else NEGATIVE
        residual = stream.residual[step] = (stream.sign[step] > 0) - share
        overall[outcome] += 1
        overall[RECENT] += _STREAM_DECAY * (2 * residual - overall[RECENT])
        for role in range(2):
            node = src if role == GIVER else dst
            record[node, role, outcome] += 1
            positive = record[node, role, POSITIVE] + _PRIOR * share
            negative = record[node, role, NEGATIVE] + _PRIOR * (1 - share)
            record[node, role, LOG_ODDS] = math.log(positive / negative) - base_rate
            record[node, role, RECENT] += _NODE_DECAY * (2 * residual - record[node, role, RECENT])


@inline
def _novelty(record: Array, node: int) -> float:
    given = record[node, GIVER, POSITIVE] + record[node, GIVER, NEGATIVE]
    received = record[node, RECEIVER, POSITIVE] + record[node, RECEIVER, NEGATIVE]
    return 6 / (3 + given + received)


@kernel
def side_features(stream: Stream, state: SideBeliefs, first: int, features: Array) -> None:
    """Whether the two ends seem to be in the same one of two sides."""
    belief, message, cursor = state.belief, state.message, state.cursor[0]
    for row in range(len(features)):
        step = first + row
        _fetch_ends(stream.src, stream.dst, min(step + AHEAD, first + len(features) - 1), belief)
        src, dst = stream.src[step], stream.dst[step]
        agreement = belief[src] * belief[dst] / ((1 + abs(belief[src])) * (1 + abs(belief[dst])))
        features[row, SIDES] = 3 * agreement
        features[row, SURE_SIDES] = 3 * agreement * abs(agreement)
        if stream.sign[step] == 0:
            continue

        if belief[src] == 0 and belief[dst] == 0:
            belief[src] = _FIRST_BELIEF  # break the symmetry between the two sides
        for replay in range(_SIDE_REPLAYS + 1):
            if replay > 0:
                cursor = cursor + 1 if cursor < step else 0
                _fetch_ends(stream.src, stream.dst, min(cursor + 2 * AHEAD, step), belief)
            edge = cursor if replay > 0 else step
            src, dst = stream.src[edge], stream.dst[edge]
            # What each end believes without this edge, so that no message is echoed back.
            at_src, at_dst = belief[src] - message[edge, 0], belief[dst] - message[edge, 1]
            message[edge, 0] = stream.sign[edge] * _passed_on(at_dst)
            message[edge, 1] = stream.sign[edge] * _passed_on(at_src)
            belief[src], belief[dst] = at_src + message[edge, 0], at_dst + message[edge, 1]
    state.cursor[0] = cursor


@inline
def _passed_on(belief: float) -> float:
    return max(-_STRONGEST_MESSAGE, min(_STRONGEST_MESSAGE, _DAMPING * belief))


@kernel
def faction_features(stream: Stream, state: Factions, first: int, features: Array) -> None:
    """How near the vectors of the two ends are. Reads what ``reputation_features`` wrote."""
    vector, cursor = state.vector, state.cursor[0]
    for row in range(len(features)):
        step = first + row
        _fetch_ends(stream.src, stream.dst, min(step + AHEAD, first + len(features) - 1), vector)
        src, dst = stream.src[step], stream.dst[step]
        cosine = np.float32(0)
        for axis in range(DIMENSIONS):
            cosine += vector[src, axis] * vector[dst, axis]
        # A node's vector is random until it has met a few others.
        trust = (2 - features[row, SRC_NOVELTY]) * (2 - features[row, DST_NOVELTY]) / 2
        features[row, FACTIONS] = trust * cosine
        features[row, CLOSE_FACTIONS] = trust * cosine * abs(cosine)
        if stream.sign[step] == 0:
            continue

        for replay in range(_FACTION_REPLAYS + 1):
            if replay > 0:
                cursor = cursor + 1 if cursor < step else 0
                _fetch_ends(stream.src, stream.dst, min(cursor + AHEAD, step), vector)
            edge = cursor if replay > 0 else step
            pull = np.float32(_PULL) * stream.residual[edge]
            _pull_together(vector, stream.src[edge], stream.dst[edge], pull)
    state.cursor[0] = cursor


@inline
def _pull_together(vector: Array, one: int, other: int, pull: float) -> None:
    """Move two unit vectors together, or apart. A pull below 1 cannot make either vanish."""
    one_square = other_square = np.float32(0)
    for axis in range(DIMENSIONS):
        here, there = vector[one, axis], vector[other, axis]
        here, there = here + pull * there, there + pull * here
        vector[one, axis], vector[other, axis] = here, there
        one_square += here * here
        other_square += there * there
    one_scale = np.float32(1) / np.sqrt(one_square)
    other_scale = np.float32(1) / np.sqrt(other_square)
    for axis in range(DIMENSIONS):
        vector[one, axis] *= one_scale
        vector[other, axis] *= other_scale


@inline
def _fetch_ends(src: Array, dst: Array, step: int, by_node: Array) -> None:
    """On a large graph, most time would otherwise go to waiting for the nodes' rows."""
    width = by_node.strides[0] // by_node.itemsize
    prefetch(by_node, width * src[step])
    prefetch(by_node, width * dst[step])
