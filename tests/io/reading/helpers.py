"""Small conveniences for the reader's tests."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from signedspark.io.reading.edges import read_edges
from signedspark.io.reading.options import ReadOptions
from tests.tables import rows

NAMED = [("ann", "bob", 1.0), ("bob", "cy", -1.0), ("cy", "ann", 1.0), ("ann", "dee", -1.0)]
NUMBERED = [(1, 2, 1.0), (2, 3, -1.0), (3, 1, 1.0), (1, 4, -1.0)]
INPUTS = Path(__file__).parent / "inputs"
TREES = ["ash", "birch", "cedar", "elm", "fir", "hazel"]
TREE_EDGES = [(0, 1, 1), (0, 2, -1), (1, 2, -1), (2, 3, 1), (3, 4, -1)]
TREE_EDGES += [(1, 4, 1), (4, 5, 1), (0, 5, 1), (3, 5, -1)]
TREE_ROWS = [(TREES[a], TREES[b], sign) for a, b, sign in TREE_EDGES]
UPPER = np.zeros((6, 6), int)
for a, b, sign in TREE_EDGES:
    UPPER[a, b] = sign
MATRIX = UPPER + UPPER.T


def write(folder, content, name="edges.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def with_signs(folder, *signs):
    return write(folder, "".join(f"{i},{i + 1},{sign}\n" for i, sign in enumerate(signs, 5)))


def lines(edges, pattern="{},{},{:g}\n"):
    return "".join(pattern.format(*edge) for edge in edges)


def read(source, signs="required", keep_columns=False, time=None, features=(), **options):
    return read_edges(
        source,
        ReadOptions(**options),
        signs=signs,
        keep_columns=keep_columns,
        time=time,
        features=features,
    )


def triples(result):
    return [(row["src"], row["dst"], row["weight"]) for row in rows(result.table)]


def weights(result):
    return [weight for *_, weight in triples(result)]


def signed_pairs(result):
    """Each pair's sign, by plain addition, with its ends as text."""
    sums = Counter()
    for src, dst, weight in triples(result):
        if src != dst:
            sums[frozenset((str(src), str(dst)))] += weight
    return {pair: (total > 0) - (total < 0) for pair, total in sums.items()}


def six_trees(names=TREES):
    """What ``signed_pairs`` gives for the graph of most sample files, under these names."""
    return {frozenset((str(names[a]), str(names[b]))): sign for a, b, sign in TREE_EDGES}


def warns(result, text):
    return any(text in warning for warning in result.warnings)


def offered(message, choice=0):
    """The options of one of the remedies that a message offers, as a shell would pass them."""
    remedy = re.search(r"pass (--.*)", str(message))[1].split(", or ")[choice]
    flags = re.findall(r"--([a-z-]+) ('[^']*'|[0-9]+)", remedy)
    return {name.replace("-", "_"): value.strip("'") for name, value in flags}
