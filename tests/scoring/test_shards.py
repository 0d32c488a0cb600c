"""A fit in shards, with the letters carried by hand, against the fit in one piece."""

import numpy as np
import pytest

from signedspark.graph.planted import planted
from signedspark.scoring import reputation, shards
from signedspark.scoring.combiner import train_combiner
from signedspark.scoring.examples import pooled_examples
from signedspark.scoring.features import NAMES
from signedspark.scoring.model import fit_pooled
from signedspark.scoring.signals import COLUMNS, DTYPE, Signals
from tests.scoring.networks import census_of, ends_of, part, score_nodes, trust, undirected


def fit_in_shards(labels, shard_of, count):
    _, src, dst = labels.graph
    node, neighbor, census = np.append(src, dst), np.append(dst, src), census_of(labels)
    at_src = np.repeat(np.int8([1, 0]), len(src))
    draw = np.random.default_rng(0).random(len(src))
    sign, direction, draw = (np.tile(column, 2) for column in (*labels[1:], draw))
    rows = shards.ArcRows(node, neighbor, shard_of[neighbor], sign, direction, at_src, draw)
    held, nodes = {}, {}
    for index in np.unique(shard_of[node]).tolist():
        own = shards.ArcRows(*(column[shard_of[node] == index] for column in rows))
        held[index], nodes[index] = shards.open_shard(own, index, count, census, seed=0)

    def exchange(step, *settings):
        mail = {
            index: [shards.letter_to(shard, index) for shard in held.values()] for index in held
        }
        return {index: step(held[index], mail[index], *settings) for index in held}

    for remaining in reversed(range(census.rounds)):
        held = exchange(shards.advance, census, remaining)
    held = exchange(shards.finish, census)
    table, examples = np.zeros((census.nodes, len(COLUMNS)), DTYPE), []
    for index, (signals, some) in exchange(shards.conclude).items():
        table[nodes[index]] = signals.table
        examples.append(some)
    return Signals(table, signals.axis_signs), pooled_examples(examples)


def test_shards_find_the_same_reputations_and_describe_each_label_once():
    labels = trust(200, 2000, replies=0.5)
    shard_of = np.random.default_rng(0).choice([0, 1, 3], 200)  # shards 2 and 4 are empty
    signals, examples = fit_in_shards(labels, shard_of, 5)
    columns = slice(len(reputation.COLUMNS))
    whole = fit_pooled(labels).signals.table[:, columns].astype(float)
    assert signals.table[:, columns].astype(float) == pytest.approx(whole, abs=0.005)
    assert sorted(examples.sign) == sorted(labels.sign)
    for name, sign in (("reverse_positive", 1), ("reverse_negative", -1)):
        assert set(examples.sign[examples.features[:, NAMES.index(name)] > 0]) == {sign}


@pytest.mark.parametrize("clusters", [2, 4])
def test_shards_predict_within_a_point_of_the_whole(clusters):
    labels = undirected(*planted(800, 24_000, clusters))
    trains = np.random.default_rng(0).random(24_000) < 0.5
    train, test = part(labels, trains), part(labels, ~trains)
    signals, examples = fit_in_shards(train, np.arange(800) % 3, 3)
    sharded = signals, train_combiner(examples, census_of(train), "half", seed=0)
    errors = [
        np.mean(model[1].signs(score_nodes(*model, ends_of(test, train))) != test.sign)
        for model in (sharded, fit_pooled(train)[:2])
    ]
    assert errors[0] == pytest.approx(errors[1], abs=0.01)
    assert errors[0] < 0.07
