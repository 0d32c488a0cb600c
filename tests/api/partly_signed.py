"""A small trust network, whole and with its signs hidden, and an oracle that knows them."""

import csv

import numpy as np
import pyarrow as pa

from tests.model.networks import trust
from tests.tables import by_pair, edge_table

FULL = edge_table(*trust(200, 3000, replies=0)[:2])
BARE = FULL.select(["src", "dst"])
TRUTH = {pair: row["sign"] for pair, row in by_pair(FULL).items()}
HIDDEN = np.random.default_rng(0).random(len(FULL)) < 0.6
PARTIAL = FULL.set_column(2, "sign", pa.array(np.array(FULL["sign"]), mask=HIDDEN))
UNLABELLED = {pair for pair, hidden in zip(TRUTH, HIDDEN, strict=True) if hidden}


class Asked:
    """It has no answer for one pair in ``refuses``, and is interrupted in batch ``stops_at``."""

    def __init__(self, signs=TRUTH, refuses=None, stops_at=None):
        self.signs, self.refuses, self.stops_at, self.batches = signs, refuses, stops_at, []

    @property
    def pairs(self):
        return [pair for batch in self.batches for pair in batch]

    def __call__(self, asked):
        if len(self.batches) == self.stops_at:
            raise KeyboardInterrupt
        self.batches.append(batch := list(zip(asked.src, asked.dst, strict=True)))
        return [
            None if self.refuses and sum(pair) % self.refuses == 0 else self.signs[pair]
            for pair in batch
        ]


def fill_in(folder, path=None, blanks=0, **overwritten):
    """Answer a folder's queries.csv. Returns the filled sheet's path, and the pairs answered."""
    with (folder / "queries.csv").open() as sheet:
        asked = list(csv.DictReader(sheet))
    pairs = [(int(row["src"]), int(row["dst"])) for row in asked[blanks:]]
    for row, pair in zip(asked[blanks:], pairs, strict=True):
        row.update(overwritten, sign=TRUTH.get(pair) or TRUTH[pair[::-1]])
    path = path or folder / "queries.csv"
    with path.open("w", newline="") as sheet:
        writer = csv.DictWriter(sheet, asked[0])
        writer.writeheader()
        writer.writerows(asked)
    return path, pairs
