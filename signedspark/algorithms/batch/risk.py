"""Bounds on a partition's test mistakes, with every constant explicit.

The training edges are m of the m + u edges, drawn uniformly without replacement. A partition
fixed in advance that violates K edges in all then violates a hypergeometric number of training
edges. A union bound extends what follows from that to the partition that was learned.

Give each partition f a share P(f), with shares that add up to 1, and let F(k; K) be the chance of
at most k training mistakes. F(k; K) < delta P(f) has a chance of at most delta P(f), so with
probability 1 - delta it happens to no partition. The learned one then makes at most K* - k test
mistakes, where K* is the largest K with F(k; K) >= delta P(f).
"""

from __future__ import annotations

import bisect
import math
from typing import Any

import numpy as np
from scipy.special import betaincinv, gammaln

from signedspark.algorithms.batch.partition import UNCONNECTED, Membership, Partition
from signedspark.algorithms.clustering.partitions import cost
from signedspark.graph.arrays import Array, Graph

CONFIDENCE = 0.95


def risk_bound(
    partition: Partition,
    train: Graph,
    train_sign: Array,
    test: Graph,
    confidence: float = CONFIDENCE,
) -> dict[str, Any]:
    """The most test mistakes that the training labels allow, at this confidence over the split.

    It holds for any learner and any labelling, and reads no test label. The partition and both
    graphs share one numbering of all the nodes; edges may repeat. Test edges that get the default
    sign are not the partition's doing, so all of them count as mistakes.
    """
    cluster = partition.cluster.copy()
    # Nodes without a training edge never use their cluster, so they take the cheapest to describe.
    trained = np.zeros(len(cluster), np.bool_)
    trained[train.src] = trained[train.dst] = True
    cluster[~trained] = np.bincount(cluster[trained], minlength=1).argmax()

    seen, tested = cost(train, train_sign, cluster), len(test.src)
    nats = description_length(cluster, partition.two_sided)
    by_partition = most_test_mistakes(seen, len(train_sign), tested, nats - math.log1p(-confidence))
    case = Membership.of(partition.cluster, partition.component).case(test.src, test.dst)
    by_default = int(np.count_nonzero(case == UNCONNECTED))
    mistakes = min(tested, by_partition + by_default)
    return {
        "mistakes": mistakes,
        "error": mistakes / tested if tested else None,
        "confidence": confidence,
        "training_mistakes": seen,
        "description_nats": nats,
        "default_edges": by_default,
    }


def description_length(cluster: Array, two_sided: bool = False) -> float:
    """-ln of a partition's share of the union bound; the shares of all partitions add up to 1.

    Clusters of sizes n_c get prod (n_c - 1)! / n!, the chance that they are the cycles of a
    random permutation. Two sides of sizes k and n - k get 1 / ((n + 1) C(n, k)).

    >>> round(math.exp(description_length(np.int32([0, 0, 1]))))
    6
    """
    nodes = len(cluster)
    if two_sided:
        return math.log(nodes + 1) + float(_log_choose(nodes, int(cluster.sum())))
    sizes = np.unique(cluster, return_counts=True)[1]
    return float(gammaln(nodes + 1) - gammaln(sizes).sum())


def most_test_mistakes(seen: int, trained: int, tested: int, nats: float) -> int:
    """The most test mistakes under which ``seen`` or fewer in training has chance e^-nats."""

    def too_unlikely(hidden: int) -> bool:
        total, edges = seen + hidden, trained + tested
        drawn = np.arange(max(0, total - tested), seen + 1)
        ways = _log_choose(total, drawn) + _log_choose(edges - total, trained - drawn)
        return bool(np.logaddexp.reduce(ways) - _log_choose(edges, trained) < -nats)

    return bisect.bisect_left(range(1, tested + 1), True, key=too_unlikely)


def index_bound(
    index: int, kappa: float, trained: int, tested: int, nodes: int, confidence: float = CONFIDENCE
) -> float:
    """The paper's bound on the test error of a kappa-approximate minimiser, given Delta.

    Serfling's inequality gives both of its unnamed constants as sqrt((1 + 1/u) / 2). With
    |V| ln |V| for the class, it is below 1 only on dense graphs. No report uses it, because Delta
    depends on the test labels.

    With N = m + u, a fixed partition's training error strays one way from K / N by more than
    t(L) = sqrt((u + 1) L / (2 m N)) with a chance of at most e^-L. Test error less training error
    is N / u times that gap, so for all |V|^|V| partitions it is at most
    (N / u) t(|V| ln |V| + ln(2 / delta)). The best partition's training error is at most
    Delta / N + t(ln(2 / delta)), and the learned one's kappa times that. Each fails with a chance
    of delta / 2, and the bound is their sum.

    >>> round(index_bound(1000, 1.0, trained=62375, tested=62375, nodes=500), 3)
    0.235
    """
    edges, surprise = trained + tested, math.log(2 / (1 - confidence))
    constant = math.sqrt((1 + 1 / tested) / 2)
    uniform = math.sqrt((1 / trained + 1 / tested) * (nodes * math.log(nodes) + surprise))
    sampling = math.sqrt(tested / trained / edges * surprise)
    return kappa * index / edges + constant * (uniform + kappa * sampling)


def error_interval(
    mistakes: int, edges: int, confidence: float = CONFIDENCE
) -> tuple[float, float]:
    """The Clopper-Pearson interval for an error rate measured on held-out edges.

    >>> [round(end, 3) for end in error_interval(10, 100)]
    [0.049, 0.176]
    """
    tail, correct = (1 - confidence) / 2, edges - mistakes
    low = betaincinv(mistakes, correct + 1, tail) if mistakes else 0.0
    high = betaincinv(mistakes + 1, correct, 1 - tail) if correct else 1.0
    return float(low), float(high)


def _log_choose(total: int, chosen: Array | int) -> Array:
    return gammaln(total + 1) - gammaln(chosen + 1) - gammaln(total - chosen + 1)
