""":mod:`signedspark.tables.tagging` as Spark's own expressions, which stay where the rows are."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import or_

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import StringType

from signedspark.engines.spark.expressions import as_type, quoted
from signedspark.tables.tagging import MARKS, MODES, SHIFT, EdgeColumns, IdKind, refuse_ambiguous


def has_text(table: DataFrame, name: str) -> bool:
    return isinstance(table.schema[name].dataType, StringType)


def id_kind(table: DataFrame, names: Sequence[str]) -> IdKind:
    """It looks for one row to the contrary, which takes a scan and no shuffle."""
    if has_text(table, names[0]):
        others = (F.col(name).isNotNull() & as_type(name, "bigint").isNull() for name in names)
        return "long" if table.where(reduce(or_, others)).isEmpty() else "text"
    long = ((F.col(name) <= -SHIFT) | (F.col(name) >= SHIFT) for name in names)
    return "short" if table.where(reduce(or_, long)).isEmpty() else "long"


def tag_table(table: DataFrame, ends: EdgeColumns | None, as_text: bool) -> DataFrame:
    if ends is None:
        return table.withColumn("id", _tag("id", F.col("mode") == MODES[1], as_text)).drop("mode")
    src, dst = _tag(ends.src, F.lit(False), as_text), _tag(ends.dst, F.lit(True), as_text)
    if ends.turned is None:
        return table.withColumns({ends.src: src, ends.dst: dst})
    src, dst = _turn(F.col(ends.turned), src, dst)
    return table.withColumns({ends.src: src, ends.dst: dst}).drop(ends.turned)


def untag_table(table: DataFrame, ends: EdgeColumns | None, as_integers: bool) -> DataFrame:
    if ends is None:
        mode = F.when(_in_dst(table, "id"), MODES[1]).otherwise(MODES[0])
        others = [name for name in table.columns if name != "id"]
        plain = table.withColumns({"id": _untag(table, "id", as_integers), "mode": mode})
        return plain.select("id", "mode", *map(quoted, others))
    turned = _in_dst(table, ends.src)
    src, dst = _turn(turned, *(_untag(table, name, as_integers) for name in ends[:2] if name))
    noted = {} if ends.turned is None else {ends.turned: turned}
    return table.withColumns({ends.src: src, ends.dst: dst, **noted})


def place(nodes: DataFrame, known: DataFrame) -> DataFrame:
    tagged = known.select(F.explode(F.array(*known.columns)).alias("id")).distinct()
    seen = untag_table(tagged, None, False).select(F.col("id").cast("string").alias("_id"), "mode")
    modes = seen.groupBy("_id").agg(F.collect_list("mode").alias("_modes"))
    joined = nodes.join(modes, F.col("id").cast("string") == F.col("_id"), "left")
    if both := joined.where(F.size("_modes") > 1).select("id").take(1):
        refuse_ambiguous(both[0][0])
    mode = F.explode(F.coalesce("_modes", F.array(*map(F.lit, MODES))))
    return joined.withColumn("mode", mode).drop("_id", "_modes")


def _tag(name: str, is_dst: Column, as_text: bool) -> Column:
    shift = F.when(is_dst, SHIFT).otherwise(-SHIFT)
    if not as_text:
        return F.col(name) + shift
    number = as_type(name, "bigint")
    shifted = F.when((number > -SHIFT) & (number < SHIFT), number + shift)
    mark = F.when(is_dst, MARKS[1]).otherwise(MARKS[0])
    return F.coalesce(shifted.cast("string"), F.concat(mark, F.col(name).cast("string")))


def _untag(table: DataFrame, name: str, as_integers: bool) -> Column:
    shift = F.when(_in_dst(table, name), SHIFT).otherwise(-SHIFT)
    if not has_text(table, name):
        return F.col(name) - shift
    is_marked = F.substring(name, 1, len(MARKS[0])).isin(*MARKS)
    unmarked = F.expr(f"substring({name}, {len(MARKS[0]) + 1})")
    text = F.when(is_marked, unmarked).otherwise((as_type(name, "bigint") - shift).cast("string"))
    return text.cast("bigint") if as_integers else text


def _in_dst(table: DataFrame, name: str) -> Column:
    return F.col(name) > ("0" if has_text(table, name) else 0)


def _turn(turned: Column, src: Column, dst: Column) -> tuple[Column, Column]:
    return F.when(turned, dst).otherwise(src), F.when(turned, src).otherwise(dst)
