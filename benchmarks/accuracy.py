"""The pooled model's accuracy, with default settings throughout.

python -m benchmarks.accuracy [queries] [planted] [splits] [large] [leak] [distributed]
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

import signedspark
from benchmarks.harness import Scorecard, run_parts
from benchmarks.networks import LARGE, NETWORKS, known_pairs, metrics_of, signed_edges
from signedspark.graph.arrays import pair_keys
from signedspark.tables.pairs import Pairs

AGAINST_MAJORITY = {"Alpha": 0.85, "OTC": 0.58, "WikiElec": 0.74, "Slashdot-7000": 0.67}
AUC_AND_MACRO_F1 = {"Alpha": (0.955, 0.81), "OTC": (0.962, 0.865), "WikiElec": (0.918, 0.80)}
PLANTED_ERROR = {2: 0.055, 4: 0.06}
LARGE_AUC = {"Epinions": 0.978, "Slashdot": 0.937}
RANDOM_DRAWS = 3


def queries(card: Scorecard) -> None:
    """CCCC's queries at rho 4, against the majority and against as many random queries."""
    for name, target in AGAINST_MAJORITY.items():
        report = signedspark.evaluate(NETWORKS[name]).report
        metrics, plan = report["metrics"], report["plan"]
        ratio = metrics["mistakes"] / metrics["majority_mistakes"]
        card.at_most(f"{name}, CCCC queries: pooled / majority mistakes", ratio, target)
        card.note("  share of the edges queried", plan["query_share"])
        for key in ("mistakes", "majority_mistakes", "circuit_mistakes", "error"):
            card.note(f"  {key}", metrics[key])
        card.note("  calibration error", metrics["calibration_error"])
        at_random = _random(known_pairs(NETWORKS[name]), plan["queries"])
        card.note("  mistakes after as many random queries", at_random)


def planted(card: Scorecard) -> None:
    """Planted clusters with 5% noise, where no rule can expect under 5% error."""
    for clusters, target in PLANTED_ERROR.items():
        error = signedspark.evaluate(_planted(clusters)).report["metrics"]["error"]
        card.at_most(f"Planted, {clusters} clusters, CCCC queries: error", error, target)


def splits(card: Scorecard) -> None:
    """Directed random splits: means of ten, with their standard deviations."""
    for name, (auc, macro_f1) in AUC_AND_MACRO_F1.items():
        metrics = metrics_of(NETWORKS[name], train_share=0.8, repeats=10)
        card.at_least(f"{name}, 80/20: AUC", metrics["auc"], auc)
        card.at_least(f"{name}, 80/20: macro-F1", metrics["macro_f1"], macro_f1)
        card.at_most(f"{name}, 80/20: calibration error", metrics["calibration_error"], 0.02)
        card.note("  MCC", metrics["mcc"])
        card.note("  error", metrics["error"])
        for key in ("auc", "macro_f1", "mcc", "error"):
            card.note(f"  sd of {key}", metrics["spread"][key])
    metrics = metrics_of(NETWORKS["WikiElec"], train_share=0.15, repeats=10)
    card.at_least("WikiElec, 15% of the labels: MCC", metrics["mcc"], 0.525)


def large(card: Scorecard) -> None:
    """One directed 80/20 split of each whole network."""
    for name, target in LARGE_AUC.items():
        metrics = metrics_of(LARGE[name], train_share=0.8)
        card.at_least(f"{name}, 80/20: AUC", metrics["auc"], target)
        card.note("  macro-F1", metrics["macro_f1"])


def leak(card: Scorecard) -> None:
    """With WikiElec's signs shuffled over its pairs, nothing should be predictable."""
    for name, settings in (("80/20", {"train_share": 0.8}), ("CCCC queries", {})):
        # Shuffle what is predicted: two merged rows lean to the commoner sign, even at random.
        edges = signed_edges("WikiElec", directed=bool(settings))
        order = np.random.default_rng(0).permutation(len(edges))
        shuffled = edges.set_column(2, "sign", edges["sign"].take(order))
        auc = signedspark.evaluate(shuffled, **settings).report["metrics"]["auc"]
        card.at_most(f"Random signs, {name}: distance of the AUC from a half", abs(auc - 0.5), 0.02)


def distributed(card: Scorecard) -> None:
    """The fit on Spark's executors against the driver's, on the same queries."""
    cases = {"WikiElec": NETWORKS["WikiElec"]}
    cases |= {f"Planted, {clusters} clusters": _planted(clusters) for clusters in PLANTED_ERROR}
    for name, edges in cases.items():
        driver = signedspark.evaluate(edges).report["metrics"]["error"]
        with signedspark.evaluate(edges, engine="spark", max_driver_labels=0) as result:
            executors = result.report["metrics"]["error"]
        card.note(f"{name}: error of the driver's fit", driver)
        card.note(f"{name}: error of the distributed fit", executors)
        card.at_most(f"{name}: their difference", abs(executors - driver), 0.01)


def _planted(clusters: int) -> pa.Table:
    return signedspark.generate(nodes=5000, edges=200_000, clusters=clusters, noise=0.05).edges


def _rows(pairs: Pairs, known: np.ndarray) -> pa.Table:
    """The pairs by node number, in the directions that they were listed, with the known signs."""
    _, src, dst = pairs.graph
    sign = pairs.sign * known
    forward, backward = pairs.direction >= 0, pairs.direction <= 0
    columns = {"src": (src, dst), "dst": (dst, src), "sign": (sign, sign)}
    return pa.table({name: np.append(a[forward], b[backward]) for name, (a, b) in columns.items()})


def _mistakes(pairs: Pairs, known: np.ndarray) -> int:
    predicted = signedspark.predict(_rows(pairs, known)).predictions
    rows = np.searchsorted(_keys(*pairs.graph[1:]), _keys(predicted["src"], predicted["dst"]))
    return int(np.count_nonzero(predicted["sign"].to_numpy() != pairs.sign[rows]))


def _keys(src: Any, dst: Any) -> np.ndarray:
    return pair_keys(np.asarray(src), np.asarray(dst), directed=False)


def _random(pairs: Pairs, count: int) -> int:
    """The mean mistakes after labelling ``count`` edges at random."""
    draws = (
        np.random.default_rng(seed).permutation(len(pairs.sign)) for seed in range(RANDOM_DRAWS)
    )
    return round(sum(_mistakes(pairs, draw < count) for draw in draws) / RANDOM_DRAWS)


if __name__ == "__main__":
    run_parts(__doc__, queries, planted, splits, large, leak, distributed)
