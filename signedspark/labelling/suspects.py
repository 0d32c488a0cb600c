"""The labels that the rest of a graph contradicts, and the user's own rows for them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np
import pyarrow as pa

from signedspark.engines.grouping import rows_by_key
from signedspark.engines.protocol import Engine
from signedspark.graph.arrays import NONE, Array
from signedspark.model.explaining.explanation import REASONS, Explanation
from signedspark.model.fitting.out_of_fold import FOLD, OutOfFold
from signedspark.model.predictor import GIVEN
from signedspark.tables.buffers import blank_to_null, from_mask, from_numpy, from_strings, to_numpy
from signedspark.tables.context import beside_own, context_of
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.ids import take_rows
from signedspark.tables.joins import find_rows
from signedspark.tables.turning import replaced, turn

QUALITY = "label_quality"


def judge(engine: Engine, fitted: OutOfFold) -> Frame:
    """Every label with its ``label_quality``: the chance of its sign, by its fold's model."""
    context = {beside_own(it): it for it in context_of(fitted.labels.columns)}
    labels = fitted.labels.select("src", "dst", FOLD, given_sign="sign", **context)
    parts = [
        model.predict_proba(engine, labels.where(FOLD, "==", fold)).select(
            *labels.columns, "p_positive"
        )
        for fold, model in enumerate(fitted.models)
    ]
    return engine.checkpoint(engine.union(parts).map(_with_quality).without("p_positive"))


def with_reasons(engine: Engine, fitted: OutOfFold, suspects: pa.Table) -> pa.Table:
    """Add each suspect's ``p_positive``, and the ``reasons`` against its label, by its own fold."""
    labels = suspects.append_column(beside_own(GIVEN), suspects["given_sign"].cast(pa.int64()))
    by_fold = rows_by_key(to_numpy(suspects[FOLD])) or {0: np.empty(0, np.int64)}
    parts = (
        Explanation(fitted.models[fold]).of(engine, ArrowFrame(take_rows(labels, rows)))
        for fold, rows in by_fold.items()
    )
    found = pa.concat_tables(it.select("p_positive", REASONS).collect() for it in parts)
    found = take_rows(found, np.argsort(np.concatenate(list(by_fold.values()))))
    return pa.table([*suspects, *found], [*suspects.column_names, *found.column_names])


def as_in_rows(
    suspects: pa.Table, rows: Frame, own: Sequence[str], directed: bool
) -> tuple[pa.Table, pa.Table]:
    """The suspects the way round that the user's rows have them, and those rows' ``own`` columns.

    Of a pair's rows with its sign, each column of text lists the distinct values, and any other
    column has that of the weightiest row.
    """
    pairs = suspects.select(["src", "dst"])
    found = rows.select("src", "dst", "weight", *own).flat_map(partial(_rows_of, pairs, directed))
    table = found.collect()
    suspect, is_turned = _suspect_of(pairs, directed, table)
    agreement = to_numpy(table["weight"]) * to_numpy(suspects["given_sign"])[suspect]
    order = np.lexsort((is_turned, -agreement, suspect))
    order = order[agreement[order] > 0]
    listed, starts = np.unique(suspect[order], return_index=True)
    first = np.full(len(suspects), NONE)
    first[listed] = order[starts]

    columns = take_rows(table.select(list(own)), first)
    for name in own:
        if pa.types.is_string(table[name].type):
            values = take_rows(table.select([name]), order)[name]
            columns = replaced(columns, {name: _listed(values, suspect[order], len(suspects))})
    src, dst = turn(from_mask(np.append(is_turned, False)[first]), pairs["src"], pairs["dst"])
    return replaced(suspects, {"src": src, "dst": dst}), columns


def _with_quality(scored: pa.Table) -> pa.Table:
    p_positive = to_numpy(scored["p_positive"])
    quality = np.where(to_numpy(scored["given_sign"]) > 0, p_positive, 1 - p_positive)
    return scored.append_column(QUALITY, from_numpy(quality))


def _rows_of(pairs: pa.Table, directed: bool, rows: pa.Table) -> pa.Table:
    return rows.filter(from_mask(_suspect_of(pairs, directed, rows)[0] != NONE))


def _suspect_of(pairs: pa.Table, directed: bool, rows: pa.Table) -> tuple[Array, Array]:
    """Each row's place among the pairs, or NONE, and whether it runs the other way."""
    forward = find_rows(pairs, rows.select(["src", "dst"]))
    if directed:
        return forward, np.zeros(len(rows), np.bool_)
    backward = find_rows(pairs, pa.table({"src": rows["dst"], "dst": rows["src"]}))
    return np.maximum(forward, backward), backward != NONE


def _listed(values: pa.ChunkedArray, group: Array, count: int) -> pa.Array:
    distinct: list[set[str]] = [set() for _ in range(count)]
    for at, value in zip(group.tolist(), values.to_pylist(), strict=True):
        distinct[at].update(filter(None, [value]))
    return blank_to_null(from_strings(["; ".join(sorted(it)) for it in distinct]))
