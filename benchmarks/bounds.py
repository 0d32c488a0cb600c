"""Mistakes against the paper's adversaries, between its lower and upper bounds."""

from __future__ import annotations

import functools

import numpy as np

from benchmarks.harness import Scorecard
from signedspark.algorithms.active.cover import TEST, cover
from signedspark.algorithms.active.decoding import decode
from signedspark.algorithms.active.settings import Settings
from signedspark.algorithms.online.halving import halving_bound, weighted_majority_bound
from signedspark.algorithms.online.protocol import play
from signedspark.algorithms.online.version_spaces import version_space_of
from signedspark.constructions import (
    Graph,
    Halving,
    Streaming,
    WeightedMajority,
    active_adversary,
    clique,
    clique_adversary,
    clique_labelling,
    tree_adversary,
)

TRIALS = 400


def between(card: Scorecard, name: str, low: float, value: float, high: float | None) -> None:
    """Print one row, and record a miss if the value is outside its bounds."""
    held = low <= value and (high is None or value <= high)
    upper = "" if high is None else f" <= {high:.1f}"
    print(f"{'ok' if held else 'MISSED':<6} {name:<56} {low:>7g} <= {value:<7g}{upper}", flush=True)
    if not held:
        card.missed.append(name)


def online_on_a_small_clique(card: Scorecard) -> None:
    graph = clique(7)
    edges = len(graph.src)
    for k in (0, 1, 2, 4, 8, 15):
        learners = {
            "halving": functools.partial(Halving, d=k),
            "weighted-majority": WeightedMajority,
            "streaming": Streaming,
        }
        for name, learner in learners.items():
            game = tree_adversary(graph, learner, k)
            delta, size = version_space_of(graph, game.sign)
            upper = None
            if name == "weighted-majority":
                upper = weighted_majority_bound(size, edges)
            elif name == "halving" and delta == k:
                upper = halving_bound(size)
            title = f"tree adversary, 7-clique, K {k}, Delta {delta}: {name}"
            between(card, title, game.lower_bound, game.mistakes, upper)
    for k in (1, 4, 7):
        sign = clique_labelling(7, k)
        upper = halving_bound(version_space_of(graph, sign)[1])
        mistakes = np.count_nonzero(play(Halving(graph, k), sign) != sign)
        between(card, f"7-clique with Delta {k}: halving", 0, mistakes, upper)


def online_on_a_large_clique(card: Scorecard) -> None:
    for k in (1, 4, 16):
        game = clique_adversary(256, Streaming, k)
        title = f"clique adversary, 256-clique, K {k}: streaming"
        between(card, title, game.lower_bound, game.mistakes, None)


def circuit_rule(card: Scorecard, graph: Graph, algorithm: str, k: int) -> None:
    covering = cover(graph, Settings(algorithm=algorithm))
    queried = covering.role != TEST

    def learner(graph, ask):
        label = np.zeros(len(queried), np.int8)
        label[queried] = ask(queried)
        return decode(graph, covering.forest, covering.role, covering.pivot, label)

    trials = [active_adversary(graph, learner, k, seed) for seed in range(TRIALS)]
    mistakes = np.mean([trial.mistakes for trial in trials])
    loads = np.mean([covering.load[trial.sign < 0].sum() for trial in trials])
    title = f"random pool, 100-clique, K {k}: {algorithm}, mean"
    between(card, title, round(trials[0].lower_bound, 1), round(mistakes, 1), round(loads, 1))


def main() -> None:
    card = Scorecard()
    print("Each row reads: lower bound <= mistakes <= upper bound, where the learner has one.")
    online_on_a_small_clique(card)
    online_on_a_large_clique(card)
    for algorithm in ("tree", "scccc"):
        for k in (10, 100, 1000):
            circuit_rule(card, clique(100), algorithm, k)
    card.finish()


if __name__ == "__main__":
    main()
