"""How the pairs that are scored differ from those that a model learned from."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.model.features.attributes import Attribute
from signedspark.model.model import Model, ModelSection
from signedspark.model.pooled import PooledPredictor
from signedspark.tables.buffers import to_numpy
from signedspark.tables.context import FIRST_CATEGORY, beside_own
from signedspark.tables.frame import Frame

_SAMPLE = 20_000
_USUAL_UNSEEN = 0.05  # the share of pairs with an unseen end that any model may meet
_FEW_PAIRS = 10
_ERRORS = 4  # standard errors, within which a share may move by chance
_ODDS, _RANKS = 3, 0.6  # the least change that matters; ranks run from -1 to 1
_ODDITIES = {
    "missing": "are missing",
    "unknown": "are text that the model does not know, and which it cannot tell apart",
    "out_of_range": "are numbers far outside the range that the model knows",
}


class Compared(TypedDict):
    """A figure of these pairs, and of the training data if the model keeps it."""

    now: float
    trained: float | None


class Drift(TypedDict):
    """The report's ``drift``."""

    unseen: Compared  # the share of the pairs with an unseen end
    negative: Compared  # the mean probability of a negative sign
    features: dict[str, dict[str, Compared]]


def measure_drift(
    model: Model, summary: ModelSection, pairs: Frame, scores: Mapping[str, Array]
) -> tuple[Drift, list[str]]:
    """``scores`` is a histogram of ``p_positive``, ``src_seen`` and ``dst_seen``, of some rows."""
    weight = scores.get("count", np.ones(len(scores["p_positive"])))
    src_seen, dst_seen, count = scores["src_seen"] > 0, scores["dst_seen"] > 0, int(weight.sum())
    trained = summary["negative"] / summary["labels"] if summary["labels"] else None
    drift: Drift = {
        "unseen": _compared(weight @ ~(src_seen & dst_seen) / count, summary.get("unseen_share")),
        "negative": _compared(1 - weight @ scores["p_positive"] / count, trained),
        "features": {},
    }
    warnings = _of_unseen(drift["unseen"], count, summary, not (src_seen | dst_seen).any())
    features = (
        model.predictor.union.features if isinstance(model.predictor, PooledPredictor) else ()
    )
    if attributes := [it for it in features if isinstance(it, Attribute) and it.pair_columns]:
        names = [beside_own(it.column) for it in attributes]
        some = pairs.select("src", "dst", *names).sample(_SAMPLE)
        for attribute, name in zip(attributes, names, strict=True):
            kind = summary.get("reading", {}).get("kinds", {}).get(attribute.title, "plain")
            figures = drift["features"][attribute.title] = _figures(
                attribute, to_numpy(some[name], np.nan)
            )
            warnings += _of_feature(attribute.title, figures, len(some), kind == "plain")
    return drift, warnings + _of_scores(drift["negative"], count)


def _compared(now: Any, trained: Any) -> Compared:
    return {"now": round(float(now), 4), "trained": None if trained is None else float(trained)}


def _figures(attribute: Attribute, values: Array) -> dict[str, Compared]:
    usual = attribute.usual.tolist()
    if not usual:  # Formats 1 and 2 keep only whether there were any such values.
        is_numeric = len(attribute.knots) > 1 and not (attribute.values >= FIRST_CATEGORY).any()
        usual = [None if "missing" in attribute.kinds else 0, 0 if is_numeric else None, 0, None]
    figures = zip([*_ODDITIES, "mean_rank"], attribute.profile(values), usual, strict=True)
    return {name: _compared(now, trained) for name, now, trained in figures}


def _of_feature(name: str, figures: dict[str, Compared], count: int, may_shift: bool) -> list[str]:
    """Dates always move on, so their ranks are no news."""
    for key, what in _ODDITIES.items():
        now, trained = figures[key]["now"], figures[key]["trained"]
        usual = 0.5 if trained is None else trained
        if now - usual > _chance(usual, count) + (
            0.01 if usual == 0 else min(0.2, (1 - usual) / 2)
        ):
            return [
                f"The feature {name!r} is unlike training's: {now:.0%} of its values {what}"
                f"{_against(trained)}. Check its units and its spelling."
            ]
    now, trained = figures["mean_rank"]["now"], figures["mean_rank"]["trained"]
    if may_shift and trained is not None and abs(now - trained) > _RANKS + 2 / math.sqrt(count):
        return [
            f"The feature {name!r} is unlike training's: its numbers are much "
            f"{'higher' if now > trained else 'lower'}. Check its units."
        ]
    return []


def _of_unseen(share: Compared, count: int, summary: ModelSection, knows_none: bool) -> list[str]:
    if knows_none and not summary.keys() & {"features", "attributes"}:
        return [
            "The model has seen no node of these pairs, so they all get the same score; check "
            "that --src and --dst name the right columns, and that the ids are written alike."
        ]
    now, trained = share["now"], share["trained"]
    usual = _USUAL_UNSEEN if trained is None else trained
    is_many = now * count >= _FEW_PAIRS and now > min(2 * usual + _USUAL_UNSEEN, (1 + usual) / 2)
    if not (is_many or (now == 1 and count > 1)):
        return []
    if "attributes" in summary:
        advice = (
            "Only attributes speak for such a node; give any that `fit` lacked in --node-table."
        )
    else:
        remedy = "--node-table" if "time" in summary else "--time, or with --node-table"
        advice = f"Their scores may be far off; to train for newcomers, fit with {remedy}."
    if now == 1:
        advice = f"Check that --src and --dst name the right columns. {advice}"
    return [f"{now:.0%} of the pairs have a node without labels{_against(trained)}. {advice}"]


def _of_scores(share: Compared, count: int) -> list[str]:
    now, trained = share["now"], share["trained"]
    if not (trained and 0 < now < 1 and trained < 1) or abs(now - trained) <= _chance(
        trained, count
    ):
        return []
    if abs(math.log(now / (1 - now) * (1 - trained) / trained)) < math.log(_ODDS):
        return []
    return [
        f"The scores have drifted: the model expects {now:.0%} of these pairs to be negative"
        f"{_against(trained)}. If the pairs are of the usual kind, check them, or fit again."
    ]


def _chance(share: float, count: int) -> float:
    return _ERRORS * math.sqrt(share * (1 - share) / max(1, count))


def _against(trained: float | None) -> str:
    return "" if trained is None else f", against {trained:.0%} in training"
