"""Score any table of pairs with a fitted model."""

from __future__ import annotations

from typing import Any, Unpack

from signedspark.models.model import SCORE_COLUMNS
from signedspark.options.commands import SCORE
from signedspark.options.common import Location, Options
from signedspark.reading.sources import is_from
from signedspark.results.result import Result
from signedspark.tables.clashes import clashes
from signedspark.tables.frame import Frame
from signedspark.workflows.products import load_model
from signedspark.workflows.run import Run


def score(
    model: Any,
    pairs: Any,
    *,
    out: Location | None = None,
    node_table: Any = None,
    **options: Unpack[Options],
) -> Result:
    """Give every row of ``pairs`` a sign and a probability, in constant time a row.

    A pair's score depends on the model and on that pair alone. Repeats and self-loops are scored
    like any other row, and a node that the model has not seen counts as one without labels. An
    integer id matches its plain text.

    Args:
        model: the folder or the result of :func:`fit`, from either engine.
        pairs: any table with two columns of ids.

    Returns:
        The table ``predictions``: every row and column of ``pairs``, then ``sign``,
        ``p_positive``, ``src_seen`` and ``dst_seen``. A column that has one of those names is
        kept as ``input_<name>``. The local engine keeps the order of the rows.

    >>> import pyarrow as pa, signedspark
    >>> rivals = pa.table({"src": ["a", "b", "c"], "dst": ["b", "c", "d"], "sign": [1, -1, 1]})
    >>> model = signedspark.fit(rivals, learner="clustering")
    >>> scored = score(model, pa.table({"src": ["a", "a"], "dst": ["d", "z"]})).predictions
    >>> scored["sign"].to_pylist(), scored["dst_seen"].to_pylist()
    ([-1, 1], [True, False])
    """
    with Run(SCORE, locals(), [model, pairs]) as run:
        fitted, account = load_model(run, model)
        # Scores are assigned back to a pandas frame by its rows' order, which Spark would lose.
        source = run.source(pairs, "ignored", keep_columns=True)
        rows = run.read(source, on_driver=is_from(pairs, "pandas"))
        run.output.check_columns(rows.columns)
        renamed = clashes(rows.columns, SCORE_COLUMNS)
        for name, kept in renamed.items():
            run.warn(f"The pairs have a column {name!r} of their own; it is kept as {kept!r}.")
        predictions = run.output.keep("predictions", run.engine.score(fitted, rows.rename(renamed)))
        counts = _count(predictions)
        if counts["pairs"] and counts["both_unseen"] == counts["pairs"]:
            run.warn(
                "The model has seen no node of these pairs, so they all get the same score; check "
                "that --src and --dst name the right columns, and that the ids are written alike."
            )
        return run.finish({"model": account, "predictions": counts}, {"predictions": predictions})


def _count(predictions: Frame) -> dict[str, int]:
    """The report's ``predictions`` section."""
    tally = predictions.tally("sign", "src_seen", "dst_seen")
    count, seen = tally["count"], tally["src_seen"] + tally["dst_seen"]
    return {
        "pairs": int(count.sum()),
        "positive": int(count[tally["sign"] > 0].sum()),
        "negative": int(count[tally["sign"] < 0].sum()),
        "one_unseen": int(count[seen == 1].sum()),
        "both_unseen": int(count[seen == 0].sum()),
    }
