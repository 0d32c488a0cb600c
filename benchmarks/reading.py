"""Reading and cleaning CSV, against Arrow's reader plus a NumPy sort of the pairs.

Run as ``python -m benchmarks.reading [ROWS]``. Memory is measured on Linux only.
"""

from __future__ import annotations

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from benchmarks.harness import Scorecard, python, resident_bytes, side_by_side
from signedspark.io.reading.edges import read_edges
from signedspark.tables.pairs import clean


def write_rows(path: Path, rows: int) -> Path:
    """Random signed rows over a tenth as many nodes, with a header."""
    rng = np.random.default_rng(0)
    src, dst = rng.integers(rows // 10, size=(2, rows))
    sign = np.where(rng.random(rows) < 0.8, 1, -1)
    csv.write_csv(pa.table({"src": src, "dst": dst, "sign": sign}), path)
    return path


def baseline(path: Path) -> None:
    table = csv.read_csv(path)
    src, dst = table["src"].to_numpy(), table["dst"].to_numpy()
    np.sort(np.minimum(src, dst) << 32 | np.maximum(src, dst))


def ours(path: Path) -> None:
    clean(read_edges(path).table)


def peak_bytes(name: str, path: Path, small: Path) -> int:
    """The growth of a fresh process's resident memory, once its code is loaded."""
    call = f"print_peak({name!r}, {str(path)!r}, {str(small)!r})"
    return int(python("-c", f"from benchmarks.reading import print_peak; {call}"))


def print_peak(name: str, path: str, small: str) -> None:
    function = {"ours": ours, "baseline": baseline}[name]
    function(Path(small))
    before = resident_bytes("VmRSS")
    function(Path(path))
    print(resident_bytes("VmHWM") - before)


def main(rows: int = 10_000_000) -> None:
    card = Scorecard()
    with tempfile.TemporaryDirectory() as folder:
        small, tenth, whole = (
            write_rows(Path(folder, f"{count}.csv"), count) for count in (1000, rows // 10, rows)
        )
        ours(small)
        baseline(small)
        times = [
            side_by_side(partial(ours, path), partial(baseline, path), repeats=5)
            for path in (tenth, whole)
        ]
        card.note(f"{rows:,} rows: read and clean, seconds", times[1][0])
        card.note(f"{rows:,} rows: baseline, seconds", times[1][1])
        card.at_most("time / baseline", times[1][0] / times[1][1], 3)
        compare_growth(card, "time", times)
        if sys.platform == "linux":
            peaks = [
                [peak_bytes(name, path, small) for name in ("ours", "baseline")]
                for path in (tenth, whole)
            ]
            card.note("peak bytes a row", peaks[1][0] / rows)
            card.note("peak bytes a row, baseline", peaks[1][1] / rows)
            compare_growth(card, "memory", peaks)
    card.finish()


def compare_growth(card: Scorecard, what: str, figures: list[list[float]]) -> None:
    ours_grew, baseline_grew = np.divide(figures[1], figures[0])
    card.note(f"{what} at ten times the rows, baseline", baseline_grew)
    card.at_most(f"{what} at ten times the rows", ours_grew, baseline_grew)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
