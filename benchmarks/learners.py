"""Every learner on the real networks, as the Markdown table of docs/reference/accuracy.md.

python -m benchmarks.learners [--lp-seconds 60]
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import signedspark
from benchmarks.networks import NETWORKS
from signedspark.errors import InputError

SPLIT: dict[str, Any] = {"train_share": 0.8, "undirected": True, "repeats": 5}


def cells(edges: Path, lp_seconds: float) -> Iterator[tuple[tuple[str, str], str]]:
    """For one network, each (setting, learner) with its error and MCC."""
    setting = "Random 80% of the labels"
    pooled = signedspark.evaluate(edges, **SPLIT).report
    yield (setting, "majority"), _baseline(pooled)
    yield (setting, "`pooled`"), _cell(pooled)
    for name, options in {
        "`clustering`": {"learner": "clustering"},
        "`clustering --clusters 2`": {"learner": "clustering", "clusters": 2},
        "`spectral`": {"learner": "spectral"},
    }.items():
        yield (setting, name), _cell(signedspark.evaluate(edges, **SPLIT, **options).report)
    yield (setting, "`lp`, first split"), _lp_cell(edges, lp_seconds)

    for setting, algorithm, rule in (
        ("CCCC's queries", "cccc", "`circuit`"),
        ("A spanning tree's queries", "tree", "`tree`"),
    ):
        circuit = signedspark.evaluate(edges, algorithm=algorithm, decoder="circuit").report
        yield (setting, "(edges queried)"), f"({circuit['plan']['query_share']:.0%})"
        yield (setting, "majority"), _baseline(circuit)
        yield (setting, rule), _cell(circuit)
        yield (setting, "`pooled`"), _cell(signedspark.evaluate(edges, algorithm=algorithm).report)

    setting = "Every edge in turn, shuffled"
    streaming = signedspark.online(edges, order="shuffled").report
    yield (setting, "majority"), _baseline(streaming)
    yield (setting, "`streaming`"), _cell(streaming)


def _lp_cell(edges: Path, seconds: float) -> str:
    """The first split only, since this learner can take minutes."""
    once = SPLIT | {"repeats": 1}
    try:
        report = signedspark.evaluate(edges, **once, learner="lp", time_limit=seconds).report
    except InputError as error:
        return "too large" if "takes at most" in str(error) else "out of time"
    return _cell(report) + ("" if report["clustering"]["converged"] else " (stopped)")


def _cell(report: dict[str, Any]) -> str:
    return f"{report['metrics']['error']:.1%} / {report['metrics']['mcc']:.2f}"


def _baseline(report: dict[str, Any]) -> str:
    return f"{report['metrics']['majority_mistakes'] / report['metrics']['edges']:.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lp-seconds", type=float, default=60)
    lp_seconds = parser.parse_args().lp_seconds
    columns = [dict(cells(path, lp_seconds)) for path in NETWORKS.values()]
    print("| Labels | Learner | " + " | ".join(NETWORKS) + " |")
    print("|---" * (2 + len(NETWORKS)) + "|")
    previous = None
    for setting, learner in columns[0]:
        figures = " | ".join(column[setting, learner] for column in columns)
        print(f"| {'' if setting == previous else setting} | {learner} | {figures} |")
        previous = setting


if __name__ == "__main__":
    main()
