"""Read any engine's tables the same way."""

import pandas as pd
import pyarrow as pa


def rows(table):
    """The rows of an Arrow table, a pandas frame or a Spark DataFrame, as dicts."""
    if isinstance(table, pa.Table):
        return table.to_pylist()
    if hasattr(table, "sparkSession"):
        return [row.asDict() for row in table.collect()]
    return pa.Table.from_pandas(table, preserve_index=False).to_pylist()


def by_pair(table):
    """Rows by (src, dst), which must not repeat."""
    listed = rows(table)
    keyed = {(row["src"], row["dst"]): row for row in listed}
    assert len(keyed) == len(listed)
    return keyed


def edge_table(graph, sign=None, name=None):
    """An array graph as a user's table; ``name`` turns a node's number into its id."""
    ends = {"src": graph.src.tolist(), "dst": graph.dst.tolist()}
    if name:
        ends = {column: [name(node) for node in nodes] for column, nodes in ends.items()}
    return pa.table(ends if sign is None else ends | {"sign": sign})


def summary(result):
    """What a result prints, on one line."""
    return " ".join(repr(result).split())


def frame(table):
    """Any engine's table as a pandas frame."""
    return pd.DataFrame(rows(table))
