"""Score any table of pairs with a fitted model."""

from __future__ import annotations

import os
from typing import Any, Unpack

import pyarrow as pa

from signedspark.api.options import Location, Options
from signedspark.api.result import Result
from signedspark.api.run import Run
from signedspark.engines.model_file import MODEL_FILE, parse_model
from signedspark.engines.models import SCORE_COLUMNS, Model
from signedspark.engines.protocol import Table
from signedspark.errors import InputError
from signedspark.storage.folders import open_folder, read_table, read_text
from signedspark.tables.buffers import to_arrays


def score(
    model: Any, pairs: Any, *, out: Location | None = None, **options: Unpack[Options]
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
    with Run("score", out, options, inputs=[model, pairs]) as run:
        fitted, account = _load_model(run, model)
        rows = _make_room(run, run.read(pairs, signs="ignored", keep_columns=True))
        predictions = run.keep("predictions", score_table(fitted, rows))
        counts = _count(run, predictions)
        if counts["pairs"] and counts["both_unseen"] == counts["pairs"]:
            run.warn(
                "The model has seen no node of these pairs, so they all get the same score; check "
                "that --src and --dst name the right columns, and that the ids are written alike."
            )
        return run.finish({"model": account, "predictions": counts}, {"predictions": predictions})


def score_table(model: Model, pairs: Table) -> Table:
    """Score on the engine that holds the model and the pairs."""
    if isinstance(pairs, pa.Table):
        from signedspark.engines.local.scoring import score_pairs

        return score_pairs(model, pairs)
    from signedspark.engines.spark.steps.scoring import score_frame

    return score_frame(model, pairs)


def _load_model(run: Run, source: Any) -> tuple[Model, dict[str, Any]]:
    """The model with its tables on the run's engine, and its report's ``model`` section."""
    if isinstance(source, Result) and source.report["command"] == "fit":
        report, text = source.report, source.files[MODEL_FILE]
    elif isinstance(source, str | os.PathLike):
        report, text = open_folder(source, "fit"), read_text(source, MODEL_FILE)
    else:
        found = source.report["command"] if isinstance(source, Result) else type(source).__name__
        raise InputError(f"a model is the folder or the result of `fit`; got {found}")

    def table(name: str) -> Table:
        if not isinstance(source, Result):
            location = f"{os.fspath(source)}/{name}"
            return run.workspace.read(location) if run.on_spark else read_table(source, name)
        return run.adopt(source.tables[name])

    rule, directed, reads_reverse = parse_model(text)
    labels = table("labels") if reads_reverse else None
    return Model(rule, directed, table("nodes"), labels), report["model"]


def _make_room(run: Run, rows: Table) -> Table:
    """Rename the columns that scores would clash with, in Spark's case-blind way."""
    in_memory = isinstance(rows, pa.Table)
    names = list(rows.column_names if in_memory else rows.columns)
    for index, name in enumerate(names):
        if name.lower() in SCORE_COLUMNS:
            renamed = f"input_{name}"
            while renamed.lower() in map(str.lower, names):
                renamed = f"input_{renamed}"
            names[index] = renamed
            run.warn(f"The pairs have a column {name!r} of their own; it is kept as {renamed!r}.")
    return rows.rename_columns(names) if in_memory else rows.toDF(*names)


def _count(run: Run, predictions: Table) -> dict[str, int]:
    """The report's ``predictions`` section."""
    names = ["sign", "src_seen", "dst_seen"]
    if isinstance(predictions, pa.Table):
        flags = pa.table([predictions[name].cast(pa.int8()) for name in names], names)
    else:
        flags = predictions.select(
            [predictions[name].cast("tinyint").alias(name) for name in names]
        )
    tally = to_arrays(run.engine.tally(flags, names))
    count, seen = tally["count"], tally["src_seen"] + tally["dst_seen"]
    return {
        "pairs": int(count.sum()),
        "positive": int(count[tally["sign"] > 0].sum()),
        "negative": int(count[tally["sign"] < 0].sum()),
        "one_unseen": int(count[seen == 1].sum()),
        "both_unseen": int(count[seen == 0].sum()),
    }
