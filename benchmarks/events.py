"""A model of events: its accuracy when frozen and when refreshed, and what keeping it costs.

python -m benchmarks.events [refreshed] [frozen] [how_often] [unseen] [cost] [spark] [--events N]

Each log's first 80% by time trains, and the rest is scored. ``spark`` needs Linux.
"""

from __future__ import annotations

from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

import signedspark
from benchmarks.harness import DATA, Scorecard, best_time, run_parts, side_by_side
from benchmarks.networks import TIMED, metrics_of
from signedspark.model.classifier.network import sigmoid, train_logistic
from signedspark.model.metrics import measure

LOGS = TIMED | {"Levant": (DATA / "levant_events.csv.gz", "date")}
REFRESHED = {
    ("Alpha", "1d"): (0.245, 0.89),
    ("OTC", "1d"): (0.26, 0.895),
    ("WikiElec", "1d"): (0.385, 0.84),
    ("Levant", "1d"): (0.548, 0.79),
    ("OTC", "0"): (0.18, 0.95),
}
FROZEN = {
    "Alpha": (0.366, 0.687),
    "OTC": (0.366, 0.751),
    "WikiElec": (0.485, 0.683),
    "Levant": (0.682, 0.75),
}
"""The log loss and the AUC of format 2's models."""
DAYS, TASK_MB = 1000, 900


def future_of(name: str, **settings: Any) -> dict[str, Any]:
    edges, time = LOGS[name]
    return metrics_of(edges, time=time, train_share=0.8, **settings)


def refreshed(card: Scorecard, seeds: int) -> None:
    for (name, period), (log_loss, auc) in REFRESHED.items():
        found = future_of(name, refresh=period, repeats=seeds)
        card.at_most(f"{name}, refreshed at {period}: log loss", found["log_loss"], log_loss)
        card.at_least("  AUC", found["auc"], auc)
        card.at_most("  calibration error", found["calibration_error"], 0.03)
        card.note("  average precision", found["average_precision"])


def frozen(card: Scorecard, seeds: int) -> None:
    for name, (log_loss, auc) in FROZEN.items():
        found = future_of(name, repeats=seeds)
        card.at_most(f"{name}, frozen: log loss", found["log_loss"], log_loss)
        card.at_least("  AUC", found["auc"], auc)
        constant = found["constant_log_loss"]
        card.at_most(f"  over a constant's {constant:.3f}", found["log_loss"] / constant, 1)
        card.note("  calibration error", found["calibration_error"])


def how_often(card: Scorecard) -> None:
    """One model for each log, at several periods."""
    for name in LOGS:
        for period in ("0", "7d", "30d"):
            found = future_of(name, refresh=period)
            figures = f"{found['log_loss']:.3f} / {found['auc']:.3f}"
            card.note(f"{name}, refreshed at {period}: log loss / AUC", figures)


def drifting_log(kind: str, events: int = 40_000, nodes: int = 500) -> pd.DataFrame:
    """Kinds of log on which no setting was chosen."""
    random = np.random.default_rng(0)
    day = np.sort(random.integers(0, DAYS, events))
    src, dst = (random.random((2, events)) ** 2 * nodes).astype(int)
    walk = np.cumsum(random.normal(0, 0.08, (DAYS, nodes)), axis=0)
    camp = (np.cumsum(random.random((DAYS, nodes)) < 0.001, axis=0) + np.arange(nodes)) % 2
    if kind == "feuds":
        dst = (src + random.choice([-2, -1, 1, 2], events)) % nodes
    log_odds = {
        "drifting reputations": 1 + walk[day, dst] - walk[day, src] / 2,
        "camps with defectors": 2 * np.where(camp[day, src] == camp[day, dst], 1, -1),
        "feuds": 3 * np.sin(day / 40 + (src + dst) % 97),
    }[kind]
    sign = np.where(random.random(events) < sigmoid(log_odds), 1, -1)
    return pd.DataFrame({"src": src, "dst": dst, "sign": sign, "day": day})[src != dst]


def decayed_counts(log: pd.DataFrame, first_day: int) -> dict[str, Any]:
    """The baseline: logistic regression on the logs of counts that are refreshed daily."""
    rates, features = np.log(2) / np.array([3, 30, np.inf]), []
    counts: dict[object, Any] = defaultdict(lambda: (0, np.zeros((2, 3))))

    def aged(key: object, day: int) -> np.ndarray:
        return counts[key][1] * np.exp((counts[key][0] - day) * rates)

    for day, events in log.groupby("day"):
        listed = list(zip(events.src, events.dst, events.sign, strict=True))
        for src, dst, _ in listed:
            ends = [(role, end) for role in ("gave", "got") for end in (src, dst)]
            keys = [*ends, (src, dst), (dst, src), "all"]
            features.append(np.log1p([aged(key, day) for key in keys]).ravel())
        for src, dst, sign in listed:
            for key in (("gave", src), ("got", dst), (src, dst), "all"):
                counts[key] = day, aged(key, day) + np.array([[sign > 0], [sign < 0]])
    matrix, sign, later = np.array(features), log.sign.values, log.day.values >= first_day
    matrix -= matrix[~later].mean(axis=0)
    fitted = train_logistic(matrix[~later], sign[~later] > 0, np.zeros(matrix.shape[1] + 1))
    p_positive = sigmoid(matrix[later] @ fitted.weights[:, 0] + fitted.bias[0])
    return measure(sign[later], np.where(p_positive >= 0.5, 1, -1), p_positive)


def unseen(card: Scorecard) -> None:
    for kind in ("drifting reputations", "camps with defectors", "feuds"):
        log = drifting_log(kind)
        ours = signedspark.evaluate(log, time="day", train_share=0.8, refresh=1)
        baseline = decayed_counts(log, ours.predictions.time.min())["log_loss"]
        card.at_most(f"{kind}: log loss", ours.report["metrics"]["log_loss"], round(baseline, 4))


def write_log(folder: Path, events: int, days: range, nodes: int, hub: float = 0) -> Path:
    """Each node rates ten others again and again. A share of the events goes to one hub."""
    folder.mkdir()
    for part, first in enumerate(range(0, events, 2_000_000)):
        random, size = np.random.default_rng([part, days.start]), min(2_000_000, events - first)
        src = random.integers(1, nodes, size)
        dst = np.where(random.random(size) < hub, 0, src * random.integers(2, 12, size) % nodes)
        sign = np.where((dst % 7 > 0) ^ (random.random(size) < 0.1), 1, -1)
        time = random.uniform(days.start, days.stop, size)
        table = pa.table({"src": src, "dst": dst, "sign": sign, "day": time})
        pq.write_table(table, folder / f"{part}.parquet")
    return folder


def cost(card: Scorecard, work: str, events: int) -> None:
    for name in ("OTC", "Levant"):
        edges, time = LOGS[name]
        backtest, fit = side_by_side(
            partial(future_of, name, refresh="1d"),
            partial(signedspark.fit, edges, time=time),
            repeats=2,
        )
        card.at_most(f"{name}: a daily backtest ({backtest:.1f} s) / a fit", backtest / fit, 3)

    events, folder = events // 5, Path(work)
    past = write_log(folder / "past", events, range(DAYS), events // 50)
    news = write_log(folder / "news", events // 100, range(DAYS, DAYS + 10), events // 50)
    options = {"engine": "local", "overwrite": True}
    fit = best_time(partial(signedspark.fit, past, time="day", out=folder / "model", **options), 1)
    update = best_time(
        partial(signedspark.update, folder / "model", news, out=folder / "next", **options), 2
    )
    card.at_most(f"1% more on {events:,} ({update:.1f} s) / the fit", update / fit, 0.2)


def spark(card: Scorecard, work: str, events: int) -> None:
    """A fit on the executors with a table of nodes, and a hub that gets a tenth of the events."""
    from benchmarks.workers import Workers
    from signedspark.engines.spark.session import get_session, stop_started_session

    options = {"task_memory": f"{TASK_MB}MB", "max_driver_labels": 0, "time": "day"}
    options |= {"spark": get_session("local[2]"), "out": Path(work, "model"), "overwrite": True}
    seconds = []
    with Workers() as workers:
        for count in (events // 10, events):
            log, nodes = Path(work, str(count)), np.arange(count // 200)
            write_log(log, count, range(DAYS), len(nodes), hub=0.1)
            table = pa.table({"id": nodes, "kind": nodes % 7})
            seconds.append(best_time(partial(signedspark.fit, log, node_table=table, **options), 1))
            name = f"{count:,} events ({seconds[-1]:.0f} s): a worker's peak, MB"
            card.at_most(name, workers.peak_mb(), TASK_MB)
    stop_started_session()
    card.at_most("Ten times the events, in time", seconds[1] / seconds[0], 12)


if __name__ == "__main__":
    parts = refreshed, frozen, how_often, unseen, cost, spark
    run_parts(__doc__, *parts, seeds=3, events=50_000_000)
