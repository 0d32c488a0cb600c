"""The pooled model with times, on published splits and with attributes.

python -m benchmarks.context [timed] [house] [slgnn] [strangers] [leak]
"""

from __future__ import annotations

from statistics import mean

import numpy as np
import pandas as pd

import signedspark
from benchmarks.harness import DATA, Scorecard, run_parts
from benchmarks.networks import TIMED, metrics_of, on_published_split

TIMED_MISTAKES = {"Alpha": 0.90, "OTC": 0.88}
RELEASED_ON_SLGNN = {"Alpha": 0.935, "OTC": 0.961}
SEEDS = 3


def timed(card: Scorecard) -> None:
    """Mistakes after CCCC's queries, with the edges' times over those without."""
    for name, (edges, time) in TIMED.items():
        with_time, without = (
            mean(metrics_of(edges, time=column, seed=seed)["mistakes"] for seed in range(SEEDS))
            for column in (time, None)
        )
        title = f"{name}, CCCC queries: mistakes with --time / without"
        card.at_most(title, with_time / without, TIMED_MISTAKES.get(name, 1))


def house(card: Scorecard) -> None:
    """SBGNN's five splits of two graphs with two modes."""
    for name, target in (("house1to10", 0.855), ("bonanza", 0.54)):
        for threshold in ("half", "macro-f1"):
            found = [
                on_published_split(
                    *(
                        DATA / f"splits/{name}-{split}_{side}.txt.gz"
                        for side in ("training", "testing")
                    ),
                    bipartite=True,
                    threshold=threshold,
                )
                for split in range(1, 6)
            ]
            macro_f1 = mean(it["macro_f1"] for it in found)
            if name == "bonanza" and threshold == "half":  # 98% of its signs are positive
                card.note(f"{name}, threshold half: macro-F1", macro_f1)
            else:
                card.at_least(f"{name}, threshold {threshold}: macro-F1", macro_f1, target)


def slgnn(card: Scorecard) -> None:
    """SLGNN's five undirected splits, under each seed."""
    for name, released in RELEASED_ON_SLGNN.items():
        found = [
            on_published_split(
                *(
                    DATA / f"splits/bitcoin{name}_maxC_{side}{split}.edgelist.gz"
                    for side in ("train", "test")
                ),
                undirected=True,
                seed=seed,
            )
            for split in range(5)
            for seed in range(SEEDS)
        ]
        card.at_least(f"{name}, SLGNN's splits: AUC", mean(it["auc"] for it in found), released)
        card.note("  macro-F1", mean(it["macro_f1"] for it in found))


def strangers(card: Scorecard) -> None:
    """Signs follow an attribute, with 5% noise, and no node of a test pair has a label."""
    random = np.random.default_rng(0)
    rules = {
        "same of 2 parties": (random.choice(["left", "right"], 4000), np.equal),
        "same of 6 parties": (random.choice(list("abcdef"), 4000), np.equal),
        "near in a number": (random.normal(size=4000), lambda a, b: abs(a - b) < 1),
        "higher in a number": (random.lognormal(size=4000), np.less),
    }
    for name, (value, is_positive) in rules.items():
        nodes = pd.DataFrame({"id": range(4000), "it": value, "noise": random.normal(size=4000)})
        src, dst = random.integers(0, 2000, (2, 2, 20_000)) + np.array([[0], [2000]])
        sign = np.where(
            is_positive(value[src], value[dst]) ^ (random.random(src.shape) < 0.05), 1, -1
        )
        train, test = (
            pd.DataFrame({"src": src[it], "dst": dst[it], "y": sign[it]}) for it in (0, 1)
        )
        model = signedspark.fit(train, sign="y", node_table=nodes)
        error = np.mean(signedspark.score(model, test).predictions["sign"] != test["y"])
        card.at_most(f"Unseen nodes, {name}: error", error, 0.08)


def leak(card: Scorecard) -> None:
    """With OTC's signs shuffled, times and attributes should predict nothing."""
    random = np.random.default_rng(0)
    edges = pd.read_csv(TIMED["OTC"][0], names=["src", "dst", "sign", "time"])
    edges = edges[~pd.DataFrame(np.sort(edges[["src", "dst"]])).duplicated()]
    edges["sign"] = random.permutation(np.sign(edges["sign"]))
    edges["kind"] = random.integers(0, 500, len(edges)).astype(str).astype(object) + "k"
    ids = np.union1d(edges["src"], edges["dst"])
    nodes = pd.DataFrame({"id": ids, "town": [f"t{it % 300}" for it in ids], "joined": ids})
    context = {"features": ["kind"], "node_table": nodes}
    cases = {
        "by time": {"train_share": 0.5, "time": "time"},
        "at random": {"train_share": 0.5},
        "CCCC queries, with times": {"time": "time"},
    }
    for name, settings in cases.items():
        auc = metrics_of(edges, **context, **settings)["auc"]
        card.at_most(f"Random signs, {name}: distance of the AUC from a half", abs(auc - 0.5), 0.02)


if __name__ == "__main__":
    run_parts(__doc__, timed, house, slgnn, strangers, leak)
