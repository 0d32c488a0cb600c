"""From a score to a decision: reasons, risky nodes, suspect labels and thresholds.

python -m benchmarks.decisions [faithful] [cost] [risk] [suspects] [precision] [--seeds N]
"""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from sklearn.metrics import average_precision_score, roc_auc_score

import signedspark
from benchmarks.events import LOGS
from benchmarks.harness import DATA, Scorecard, run_parts, side_by_side
from benchmarks.networks import NETWORKS, known_pairs
from signedspark.engines.local.engine import LocalEngine
from signedspark.io.reading.edges import read_edges
from signedspark.model.explaining.groups import topic_of
from signedspark.model.stored import MODEL_FILE, parse_model
from signedspark.tables.context import TIME, beside_own
from signedspark.tables.frame import ArrowFrame

GRAPHS = {
    "OTC": NETWORKS["OTC"],
    "WikiElec": NETWORKS["WikiElec"],
    "TRRUST": DATA / "trrust_rawdata.human.tsv",
}
TIMED = ("Alpha", "OTC", "Levant")
FLIPPED, FOLDS, PRECISION = 0.05, 10, 0.8


def labels_of(path: Path) -> pd.DataFrame:
    return known_pairs(path, directed=True).as_table().to_pandas()[["src", "dst", "sign"]]


def at_random(name: str, seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """80% of a graph's labels, and the rest."""
    labels = labels_of(GRAPHS[name])
    is_known = np.random.default_rng(seed).random(len(labels)) < 0.8
    return labels[is_known], labels[~is_known]


def by_time(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The first 80% of a log, and the rest."""
    path, column = LOGS[name]
    log = read_edges(path, time=column).table.to_pandas()
    log = log[(log.src != log.dst) & (log.weight != 0)]
    log = log.assign(sign=np.sign(log.weight).astype(int))[["src", "dst", "sign", TIME]]
    is_past = log[TIME] <= log[TIME].quantile(0.8)
    return log[is_past], log[~is_past]


def faithful(card: Scorecard) -> None:
    for name in GRAPHS:
        known, rest = at_random(name)
        card.at_least(f"{name}: the top group moves a score more", _wins(known, rest), 0.9)
    for name in TIMED:
        known, rest = by_time(name)
        card.at_least(f"{name}, by time: the same", _wins(known, rest, time=TIME), 0.9)


def _wins(known: pd.DataFrame, pairs: pd.DataFrame, **settings: str) -> float:
    """To remove a group, its features are set to their means over the training examples."""
    fitted, pairs = signedspark.fit(known, **settings), pairs.drop(columns="sign")
    explained = signedspark.score(fitted, pairs, explain=True)
    groups = list(explained.report["explanation"]["groups"])
    model = parse_model(fitted.files[MODEL_FILE], lambda it: ArrowFrame(fitted._made[it]))
    union, classifier, background = model.predictor
    asked = ArrowFrame(pa.table(pairs.rename(columns={TIME: beside_own(TIME)})))
    features = model.features(LocalEngine(), asked).select(*union.columns).collect()
    features, columns = features.to_pandas().to_numpy(np.float32), list(union.columns)
    group_of = np.array(
        [
            f"contribution_{topic_of(feature, column, directed=True).name}"
            for column in columns
            for feature in union.features
            if column in feature.columns
        ]
    )
    total, *terms = map(columns.index, ("reputation", "giver_generosity", "receiver_standing"))
    moved = np.empty((len(pairs), len(groups)))
    for at, group in enumerate(groups):
        without = np.where(group_of == group, background.means, features).astype(np.float32)
        without[:, total] = features[:, total] + (without - features)[:, terms].sum(axis=1)
        moved[:, at] = np.abs(classifier.log_odds(without) - classifier.log_odds(features))
    top = explained.predictions[groups].abs().to_numpy().argmax(axis=1)
    other = (top + np.random.default_rng(0).integers(1, len(groups), len(top))) % len(groups)
    rows = np.arange(len(top))
    return float(np.mean(moved[rows, top] > moved[rows, other]))


def cost(card: Scorecard) -> None:
    known, _ = by_time("OTC")
    ends = np.random.default_rng(0).choice(known.src, (2, 1_000_000))
    pairs = pa.table({"src": ends[0], "dst": ends[1]})
    for name, time in (("without times", None), ("of events", TIME)):
        plain = partial(signedspark.score, signedspark.fit(known, time=time), pairs)
        explaining, scoring = side_by_side(partial(plain, explain=True), plain)
        card.at_most(f"A model {name}: --explain / {scoring:.2f} s", explaining / scoring, 5)


def risk(card: Scorecard) -> None:
    """Among the known nodes that are rated again, which get a negative sign?"""
    for name in TIMED:
        past, future = by_time(name)
        tables = [
            signedspark.nodes(signedspark.fit(past, time=TIME, seed=seed)).nodes.set_index("id")
            for seed in (0, 1)
        ]
        nodes, rate = tables[0], np.mean(past.sign < 0)
        share = (nodes.negative_in + 2 * rate) / (nodes.negative_in + nodes.positive_in + 2)
        hit = (future.groupby("dst").sign.min() < 0).reindex(nodes.index).dropna().astype(bool)
        for title, metric in (("AUC", roc_auc_score), ("precision", average_precision_score)):
            ours, theirs = (metric(hit, it[hit.index]) for it in (nodes.risk, share))
            card.at_least(f"{name}: {title} of risk, against the share's", ours, round(theirs, 3))
        first, second = (set(it.risk.nlargest(20).index) for it in tables)
        card.at_least("  of the top 20, two seeds share", len(first & second), 16)


def suspects(card: Scorecard, seeds: int) -> None:
    for name, path in GRAPHS.items():
        labels = labels_of(path)
        ours, theirs = np.mean([_flips_found(labels, seed) for seed in range(seeds)], axis=0)
        card.at_least(f"{name}: flips among the suspects", ours, round(theirs - 0.01, 3))
        review, fit = side_by_side(
            partial(signedspark.review, labels), partial(signedspark.fit, labels)
        )
        card.at_most(f"  review ({review:.1f} s) / a fit", review / fit, 2)


def _flips_found(labels: pd.DataFrame, seed: int) -> tuple[float, float]:
    """The precision of ``review``, and that of fitting to nine tenths and scoring the rest."""
    random, count = np.random.default_rng(seed), round(FLIPPED * len(labels))
    is_flipped = random.permutation(len(labels)) < count
    noisy = labels.assign(sign=np.where(is_flipped, -labels.sign, labels.sign))
    listed = signedspark.review(noisy, top=count).suspects
    ours = len(listed.merge(noisy[is_flipped], on=["src", "dst"])) / count
    fold, p_positive = random.integers(0, FOLDS, len(noisy)), np.empty(len(noisy))
    for number in range(FOLDS):
        model, held_out = signedspark.fit(noisy[fold != number]), noisy[fold == number]
        scored = signedspark.score(model, held_out[["src", "dst"]])
        p_positive[fold == number] = scored.predictions.p_positive
    quality = np.where(noisy.sign > 0, p_positive, 1 - p_positive)
    return ours, is_flipped[np.argsort(quality)[:count]].mean()


def precision(card: Scorecard, seeds: int) -> None:
    for name in GRAPHS:
        for seed in range(seeds):
            _precision(card, f"{name}, split {seed}", *at_random(name, seed))


def _precision(card: Scorecard, name: str, known: pd.DataFrame, rest: pd.DataFrame) -> None:
    model = signedspark.fit(known, threshold=f"precision={PRECISION}")
    if not model.report["model"]["threshold_reached"]:
        card.note(f"{name}: precision {PRECISION}", "unreachable")
        return
    called = signedspark.score(model, rest[["src", "dst"]]).predictions.sign.to_numpy() < 0
    found = np.mean(rest.sign[called] < 0)
    title = f"{name}: {called.sum():,} called negative, {found:.3f} rightly; off by"
    card.at_most(title, abs(found - PRECISION), 0.05)


if __name__ == "__main__":
    run_parts(__doc__, faithful, cost, risk, suspects, precision, seeds=3)
