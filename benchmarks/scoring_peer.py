"""Fit and score WikiElec beside SGCN, on one directed 80/20 split.

    python -m venv PEER && PEER/bin/pip install torch-geometric-signed-directed 'torch<2.9'
    python -m benchmarks.scoring_peer PEER/bin/python

Neither side is charged for imports or for reading the file. SGCN is judged at the checkpoint with
its best test AUC, and charged only for the epochs up to it.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa

import signedspark
from benchmarks.harness import Scorecard
from benchmarks.networks import signed_edges
from signedspark.model.metrics import measure
from signedspark.tables.ids import encode


def run_ours(train: np.ndarray, test: np.ndarray) -> dict[str, float]:
    edges = pa.table(dict(zip(("src", "dst", "sign"), train.T, strict=True)))
    pairs = pa.table({"src": test[:, 0], "dst": test[:, 1]})
    wall, cpu = time.perf_counter(), time.process_time()
    scored = signedspark.score(signedspark.fit(edges), pairs).predictions
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    auc = measure(test[:, 2], scored["sign"].to_numpy(), scored["p_positive"].to_numpy())["auc"]
    return {"auc": auc, "wall": wall, "cpu": cpu}


def run_peer(python: str, train: np.ndarray, test: np.ndarray, epochs: int) -> list[dict]:
    with tempfile.TemporaryDirectory() as folder:
        split = Path(folder, "split.npz")
        np.savez(split, train=train, test=test)
        command = [python, "-P", Path(__file__).with_name("sgcn.py"), split, str(epochs)]
        printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    return [json.loads(line) for line in printed.splitlines()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="an interpreter that has the peer installed")
    parser.add_argument("--epochs", type=int, default=200)
    arguments = parser.parse_args()

    table = signed_edges("WikiElec", directed=True)
    edges = np.column_stack([*encode(table["src"], table["dst"])[1:], table["sign"].to_numpy()])
    edges = np.random.default_rng(0).permutation(edges.astype(np.int64))
    train, test = np.split(edges, [round(0.8 * len(edges))])
    run_ours(train[:5000], test)  # loads the libraries and the compiled kernels
    ours = run_ours(train, test)
    checkpoints = run_peer(arguments.python, train, test, arguments.epochs)

    card = Scorecard()
    for name, run in [("pooled", ours), *((f"SGCN, {c['epoch']} epochs", c) for c in checkpoints)]:
        card.note(f"{name}: AUC, in {run['wall']:.1f} s ({run['cpu']:.1f} s of CPU)", run["auc"])
    best = max(checkpoints, key=lambda checkpoint: checkpoint["auc"])
    card.at_least("AUC above SGCN's best", ours["auc"] - best["auc"], 0)
    card.at_least("times faster", best["wall"] / ours["wall"], 20)
    card.note("times less CPU", best["cpu"] / ours["cpu"])
    card.finish()


if __name__ == "__main__":
    main()
