"""Reading and cleaning CSV, against Arrow's reader plus a NumPy sort of the pairs.

    python -m benchmarks.reading [plain] [dates] [width] [--rows N]      (memory: Linux only)

``dates`` times each spelling against ISO dates, and ``width`` a fit with many node attributes.
"""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

import signedspark
from benchmarks.harness import (
    ROOT,
    Scorecard,
    best_time,
    python,
    released_code,
    resident_bytes,
    run_parts,
    side_by_side,
)
from signedspark.io.reading.edges import read_edges
from signedspark.io.reading.limits import MAX_ATTRIBUTES
from signedspark.tables.pairs import clean

SPELLINGS = (
    ("%Y-%m-%d", "%d/%m/%Y", "%d %b %Y"),
    ("%Y-%m-%d %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%a, %d %b %Y %H:%M:%S GMT"),
)
"""Days, and seconds; the first of each is ISO."""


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


def plain(card: Scorecard, work: str, rows: int) -> None:
    small, tenth, whole = (
        write_rows(Path(work, f"{count}.csv"), count) for count in (1000, rows // 10, rows)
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


def dates(card: Scorecard, work: str, rows: int) -> None:
    """Random moments of ten years, each read in a fresh process, beside format 2's reader."""
    table, earlier = (
        csv.read_csv(write_rows(Path(work, "rows"), rows // 5)),
        released_code(work, "193f1f7"),
    )
    moments = np.random.default_rng(0).integers(1_300_000_000, 1_615_000_000, len(table))
    for formats in SPELLINGS:
        paths = [Path(work, f"{at}.csv") for at in range(len(formats))]
        for path, format in zip(paths, formats, strict=True):
            when = pc.strftime(pa.array(moments, pa.timestamp("s")), format)
            csv.write_csv(table.append_column("when", when), path)
        before = _reading_time(earlier, paths[0])
        for path, format in zip(paths, formats, strict=True):
            name, most = (
                f"{format} / format 2 on ISO ({before:.2f} s)",
                1.5 if path is paths[0] else 3,
            )
            card.at_most(name, _reading_time(ROOT, path) / before, most)


def _reading_time(code: Path, path: Path) -> float:
    program = f"""
import sys, time
sys.path.insert(0, {str(code)!r})
from signedspark{".io" * (code == ROOT)}.reading.edges import read_edges
read_edges({str(path.with_name("rows"))!r})
began = time.perf_counter()
read_edges({str(path)!r}, time="when")
print(time.perf_counter() - began)"""
    return min(float(python("-c", program)) for _ in range(3))


def width(card: Scorecard) -> None:
    edges, random, seconds = (
        signedspark.generate(nodes=400, edges=4000).edges,
        np.random.default_rng(0),
        [],
    )
    for columns in (1, MAX_ATTRIBUTES // 4, MAX_ATTRIBUTES):
        nodes = pa.table(
            {"id": range(400)} | {f"x{at}": random.random(400) for at in range(columns)}
        )
        seconds.append(best_time(partial(signedspark.fit, edges, node_table=nodes), 2))
    card.at_most(
        f"{MAX_ATTRIBUTES} attributes ({seconds[2]:.1f} s) / a quarter",
        seconds[2] / seconds[1],
        4.5,
    )


def compare_growth(card: Scorecard, what: str, figures: list[list[float]]) -> None:
    ours_grew, baseline_grew = np.divide(figures[1], figures[0])
    card.note(f"{what} at ten times the rows, baseline", baseline_grew)
    card.at_most(f"{what} at ten times the rows", ours_grew, baseline_grew)


if __name__ == "__main__":
    run_parts(__doc__, plain, dates, width, rows=10_000_000)
