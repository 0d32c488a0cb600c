"""Generated logs of events, in which pairs recur and minds change."""

import numpy as np
import pandas as pd


def moody_log(events=4000, nodes=60, days=200, seed=0):
    """Nodes keep arriving. Each is trusted or not, and now and then that changes."""
    random = np.random.default_rng(seed)
    day = np.sort(random.integers(0, days, events))
    src, dst = (random.random((2, events)) * nodes * (0.3 + 0.7 * day / days)).astype(int)
    is_bad = np.cumsum(random.random((days, nodes)) < 8 / days, axis=0) % 3 == 2
    sign = np.where(is_bad[day, dst] ^ (random.random(events) < 0.05), -1, 1)
    rating = sign * random.integers(1, 4, events)
    log = pd.DataFrame({"src": src, "dst": dst, "rating": rating, "day": day})
    return log[src != dst].reset_index(drop=True)


def ratings(nodes=150, edges=3000, seed=0):
    """Nodes 0 to 9 are cheats, whom most distrust. Nodes 10 to 19 distrust most others."""
    random = np.random.default_rng(seed)
    pairs = pd.DataFrame(random.integers(0, nodes, (edges, 2)), columns=["src", "dst"])
    pairs = pairs[pairs.src != pairs.dst].drop_duplicates(ignore_index=True)
    p_negative = np.where((pairs.dst < 10) | pairs.src.between(10, 19), 0.95, 0.01)
    return pairs.assign(sign=np.where(random.random(len(pairs)) < p_negative, -1, 1))
