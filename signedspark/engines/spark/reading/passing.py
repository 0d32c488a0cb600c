"""Check that the user's other columns can pass through Arrow along with the pairs."""

from __future__ import annotations

from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import NumericType, StructField, StructType

from signedspark.engines.spark.workspace import Workspace
from signedspark.errors import InputError

_USUAL = ("string", "binary", "boolean", "date", "timestamp", "timestamp_ntz")


def check_passable(workspace: Workspace, source: str, frame: DataFrame) -> None:
    """Which types pass differs from release to release, so the unusual ones are tried."""
    unusual = [
        field
        for field in frame.schema
        if not isinstance(field.dataType, NumericType) and field.dataType.typeName() not in _USUAL
    ]
    if unusual and not _passes(workspace, unusual):
        for field in unusual:
            if not _passes(workspace, [field]):
                raise InputError(
                    f"column {field.name!r} of {source} holds {field.dataType.simpleString()}, "
                    "which cannot pass through Arrow into Parquet; drop it, or cast it to text"
                )


def _passes(workspace: Workspace, fields: list[StructField]) -> bool:
    schema = StructType([StructField(f"c{at}", field.dataType) for at, field in enumerate(fields)])
    nulls = (F.lit(None).cast(field.dataType).alias(field.name) for field in schema)
    try:
        row = workspace.session.range(1, numPartitions=1).select(*nulls)
        workspace.save(row.mapInArrow(lambda batches: batches, schema), "trial")
    except Exception:  # Which kind depends on the type and on the session.
        return False
    return True
