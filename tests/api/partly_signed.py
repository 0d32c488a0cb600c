"""A small trust network, whole and with most of its signs hidden."""

import numpy as np
import pyarrow as pa

from tests.scoring.networks import trust
from tests.tables import by_pair, edge_table

FULL = edge_table(*trust(200, 3000, replies=0)[:2])
TRUTH = {pair: row["sign"] for pair, row in by_pair(FULL).items()}
HIDDEN = np.random.default_rng(0).random(len(FULL)) < 0.6
PARTIAL = FULL.set_column(2, "sign", pa.array(np.array(FULL["sign"]), mask=HIDDEN))
UNLABELLED = {pair for pair, hidden in zip(TRUTH, HIDDEN, strict=True) if hidden}
