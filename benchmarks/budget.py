"""Labelling in rounds: its mistakes, its audit, its journal and its cost.

python -m benchmarks.budget [mistakes] [coverage] [secrecy] [kills] [cost] [spark]

``--networks A,B`` is for ``mistakes``, ``--runs N`` for ``coverage``, ``--edges N`` for ``spark``.
"""

from __future__ import annotations

import signal
import subprocess
import sys
from functools import cache, partial
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
import pandas as pd

import signedspark
from benchmarks.harness import ROOT, Scorecard, run_parts, side_by_side, write_power_law
from benchmarks.networks import LARGE, NETWORKS, known_pairs
from signedspark.engines.spark.session import get_session, stop_started_session
from signedspark.tables.turning import as_given

FILES = NETWORKS | LARGE
TARGETS = {
    "OTC": {0.02: 0.95, 0.1: 0.70, 0.3: 0.35},
    "WikiElec": {0.02: 1.0, 0.1: 0.92, 0.3: 0.57},
    "Epinions": {0.02: 0.85, 0.1: 0.65, 0.3: 0.31},
}
AS_GOOD_AS_CCCC = {"OTC": 0.16, "WikiElec": 0.2, "Epinions": 0.13}
"""The share of labels to set beside CCCC's default plan. Only that of Epinions is a target."""
SEEDS = range(3)
_KILLED = """
import sys
from benchmarks.budget import label_until_killed
label_until_killed(sys.argv[1], int(sys.argv[2]))
"""


def in_rounds(edges: object, budget: float, **options: Any) -> signedspark.Result:
    return signedspark.evaluate(edges, algorithm="adaptive", budget=budget, **options)


def mistakes(card: Scorecard, networks: str) -> None:
    """Means of three seeds. The audit's labels are part of each budget."""
    for name in networks.split(","):
        for budget, target in TARGETS[name].items():
            reports = [in_rounds(FILES[name], budget, seed=seed).report for seed in SEEDS]
            made, expected, calibration = (
                mean(report["metrics"][key] for report in reports)
                for key in ("mistakes", "expected_mistakes", "calibration_error")
            )
            random = mean(report["curves"]["random"][-1]["mistakes"] for report in reports)
            title = f"{name} at {budget:.0%}: {made:,.0f} mistakes / {random:,.0f} at random"
            card.at_most(title, made / random, target)
            card.at_most(f"  calibration error, {name} at {budget:.0%}", calibration, 0.02)
            card.note("  forecast / mistakes", expected / made)
        _beside_cccc(card, name)


def _beside_cccc(card: Scorecard, name: str) -> None:
    plans = [signedspark.evaluate(FILES[name], seed=seed).report for seed in SEEDS]
    ours = [in_rounds(FILES[name], AS_GOOD_AS_CCCC[name], seed=seed).report for seed in SEEDS]
    made, planned = (mean(it["metrics"]["mistakes"] for it in each) for each in (ours, plans))
    title = (
        f"{name}: {made:,.0f} mistakes at {AS_GOOD_AS_CCCC[name]:.0%} / CCCC's {planned:,.0f} at "
        f"{plans[0]['plan']['query_share']:.0%}"
    )
    if name == "Epinions":
        card.at_most(title, made / planned, 1)
    else:
        card.note(title, made / planned)


@cache
def signed_pairs(name: str) -> pd.DataFrame:
    """Each pair once, with its sign in ``truth``, where only an oracle will look."""
    pairs = as_given(known_pairs(FILES[name]).as_table())
    return pairs.rename_columns(["src", "dst", "truth"]).to_pandas()


def coverage(card: Scorecard, runs: int) -> None:
    """Runs on OTC: in turn plain, with a target, and with an oracle that shuns negatives."""
    truth, covered = signed_pairs("OTC"), {"plain": [], "early stop": [], "no answers": []}
    edges, stopped = truth[["src", "dst"]], 0
    for seed in range(runs):
        kind = list(covered)[seed % 3]
        oracle = partial(_answers, truth, shy=kind == "no answers")
        options = (
            {"budget": 0.08, "target_error": 0.17} if kind == "early stop" else {"budget": 0.02}
        )
        result = signedspark.label(edges, oracle, seed=seed, **options)
        checked, found = result.predictions.merge(truth), result.report["estimate"]
        error = (checked["sign"] != checked["truth"]).mean()
        covered[kind].append(bool(found["error_low"] <= error <= found["error_high"]))
        stopped += bool(result.report["plan"]["target_met"])
    card.at_least(
        f"interval covers the error, {runs} runs",
        sum(map(sum, covered.values())) / runs,
        0.92,
    )
    for kind, hits in covered.items():
        card.note(f"  {kind}, {len(hits)} runs", mean(hits))
    card.note("  runs that met their target", stopped)


def _answers(truth: pd.DataFrame, asked: pd.DataFrame, shy: bool = False) -> pd.Series:
    signs = asked.merge(truth, how="left")["truth"]
    return signs.mask(shy & (signs < 0) & ((asked.src + asked.dst) % 4 == 0))


def secrecy(card: Scorecard) -> None:
    """Scramble the signs that were never asked, and run again."""
    edges = signed_pairs("OTC").rename(columns={"truth": "sign"})
    first = in_rounds(edges, 0.1).predictions.drop(columns="true_sign")
    is_left = edges.merge(first, "left", ["src", "dst"])["p_positive"].notna()
    noise = np.random.default_rng(0).choice([-1, 1], len(edges))
    second = in_rounds(edges.assign(sign=edges["sign"].mask(is_left, noise)), 0.1).predictions
    both = first.merge(second, "outer", indicator=True)
    card.at_most(
        "queries and predictions that scrambling changes", sum(both["_merge"] != "both"), 0
    )


def label_until_killed(out: str, last_round: int) -> signedspark.Result:
    """Log each question, and die in the second batch of a round, if there is such a round."""
    truth = signed_pairs("OTC")

    def oracle(asked: pd.DataFrame) -> pd.Series:
        asked.to_csv(f"{out}.log", mode="a", header=False, index=False)
        if any(Path(out).glob(f"_journal/answers/{last_round:04}-*")):
            signal.raise_signal(signal.SIGKILL)
        return _answers(truth, asked)

    return signedspark.label(truth[["src", "dst"]], oracle, budget=0.1, batch_size=100, out=out)


def kills(card: Scorecard, work: str) -> None:
    """One run is killed in each of its six rounds and in its audit, and then let finish."""
    whole, out = label_until_killed(f"{work}/whole", 0), f"{work}/killed"
    ends = [
        subprocess.run([sys.executable, "-c", _KILLED, out, str(number)], cwd=ROOT).returncode
        for number in range(1, 8)
    ]
    resumed = label_until_killed(out, 0)
    repeats = len(Path(f"{out}.log").read_text().splitlines()) - len(whole.labels)
    card.at_least("kills", ends.count(-signal.SIGKILL), 7)
    differing = sum(not whole.tables[name].equals(resumed.tables[name]) for name in whole.tables)
    card.at_most("  tables that differ from the uninterrupted run's", differing, 0)
    card.at_most("  questions asked again for each kill, in batches of 100", repeats / 7, 100)


def cost(card: Scorecard) -> None:
    """Epinions at 10%, on the local engine."""
    in_rounds(FILES["OTC"], 0.3)  # compiles the kernels
    _cost(card, "Epinions", FILES["Epinions"], 2, engine="local")


def spark(card: Scorecard, work: str, edges: int) -> None:
    """A generated graph at 10%, on Spark. Both engines first label a small one."""
    session = get_session()
    small = partial(in_rounds, write_power_law(f"{work}/small", 100_000), 0.1, rounds=3)
    ends = small(engine="local").predictions.select(["src", "dst"]).to_pydict().values()
    left = set(map(tuple, small(spark=session).predictions.select("src", "dst").collect()))
    card.at_most("questions that only one engine asks", len(left ^ set(zip(*ends, strict=True))), 0)
    options = {"spark": session, "out": f"{work}/out", "overwrite": True}
    _cost(card, f"{edges:,} edges on Spark", write_power_law(f"{work}/large", edges), 1, **options)
    stop_started_session()


def _cost(card: Scorecard, name: str, edges: object, repeats: int, **options: Any) -> None:
    """The simulation also fits its rivals for the chart, which the loop itself does not."""
    reports = []
    once, rounds = side_by_side(
        lambda: signedspark.evaluate(edges, **options),
        lambda: reports.append(in_rounds(edges, 0.1, **options).report),
        repeats=repeats,
    )
    rivals = min(reports, key=lambda report: report["seconds"])["stages"]["Comparing"]
    card.at_most(f"{name}: six rounds / one evaluate ({once:.1f} s)", (rounds - rivals) / once, 4)
    card.note("  the same with the chart's rivals", rounds / once)


if __name__ == "__main__":
    parts = (mistakes, coverage, secrecy, kills, cost, spark)
    run_parts(__doc__, *parts, networks=",".join(TARGETS), runs=200, edges=10_000_000)
