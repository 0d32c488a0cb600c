"""The whole local command, start-up included, against scripts that do much less.

python -m benchmarks.local
"""

from __future__ import annotations

import tempfile
from functools import partial

import numpy as np
import pyarrow.parquet as pq

import signedspark
from benchmarks.harness import DATA, Scorecard, python, side_by_side
from benchmarks.networks import NETWORKS

EDGES = 10_000_000

BASELINE = """
import sys, numpy as np, pyarrow as pa, pyarrow.parquet as pq
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order

table = pq.read_table(sys.argv[1])
src, dst, sign = (table[name].to_numpy() for name in ("src", "dst", "sign"))
keys = np.minimum(src, dst) << 32 | np.maximum(src, dst)
keys, first = np.unique(keys, return_index=True)
src, dst = keys >> 32, keys & 0xFFFFFFFF
nodes = int(dst.max()) + 1
matrix = csr_matrix((np.ones(len(src), np.int8), (src, dst)), shape=(nodes, nodes))
breadth_first_order(matrix, int(src[0]), directed=False)
pq.write_table(pa.table({"src": src, "dst": dst, "sign": sign[first]}), sys.argv[2])
"""


def evaluate(source: object, out: str) -> None:
    options = ("--decoder", "circuit", "--engine", "local", "--overwrite", "--out", out)
    python("-m", "signedspark", "evaluate", source, *options)


def main() -> None:
    card = Scorecard()
    with tempfile.TemporaryDirectory() as work:
        source, out = f"{work}/edges.parquet", f"{work}/out"
        edges = signedspark.generate(nodes=EDGES // 10, edges=EDGES, degrees="power-law").edges
        pq.write_table(edges.take(np.random.default_rng(0).permutation(EDGES)), source)
        script = partial(python, "-c", BASELINE, source, f"{work}/back.parquet")
        ours, floor = side_by_side(partial(evaluate, source, out), script)
        card.at_most(f"{EDGES:,} edges: {ours:.1f} s / the script's {floor:.1f} s", ours / floor, 3)

        if (wiki := NETWORKS["WikiElec"]).exists():
            imports = partial(python, "-c", "import numba, pyarrow.parquet, scipy.sparse")
            ours, floor = side_by_side(partial(evaluate, wiki, out), imports, repeats=7)
            card.at_most(f"WikiElec: {ours:.2f} s / the imports' {floor:.2f} s", ours / floor, 3)
        else:
            card.note(f"WikiElec skipped: it is not in {DATA}")
    card.finish()


if __name__ == "__main__":
    main()
