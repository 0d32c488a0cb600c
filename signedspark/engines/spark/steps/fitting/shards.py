"""Work out the signals of a DataFrame of labels, in shards on the executors."""

from __future__ import annotations

from functools import partial

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from signedspark.engines.spark import messages as post
from signedspark.engines.spark.exchange.letters import SparkPost
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.pickling import map_batches
from signedspark.engines.spark.steps.cleaning import id_type_of
from signedspark.engines.spark.steps.fitting import tasks
from signedspark.engines.spark.workspace import RAW_OPTIONS, Workspace, check_rows
from signedspark.graph.arrays import Array
from signedspark.model.config import Lesson, Study
from signedspark.model.propagation.labels import views_of
from signedspark.model.propagation.partitioned.driver import ShardedFit, most_rounds
from signedspark.model.propagation.partitioned.job import ARRIVALS, ROSTER, STATE, Job, lanes_of
from signedspark.model.propagation.partitioned.layout import CellGrid
from signedspark.progress import stage
from signedspark.tables.buffers import from_numpy
from signedspark.tables.frame import Frame


def study_in_shards(workspace: Workspace, labels: SparkFrame, lesson: Lesson) -> Study:
    """The driver sees only the core and the examples, whose sizes are bounded."""
    letters = SparkPost(workspace, tasks.TRAYS)
    job, blocks = _open_blocks(letters, labels, lesson)
    homes = job.layout.homes
    rosters, reports = letters.keep(letters.run(tasks.open_home, homes, (blocks, [ARRIVALS])))
    fit = ShardedFit(letters, job := job.counted(reports), blocks, rosters)
    with stage("Rounds", total=most_rounds(job.stats)) as advance:
        folds, axis_signs, table, _ = fit.run(advance)

    def finish() -> tuple[Frame, Array]:
        schema = pa.schema([("id", id_type_of(labels.table)), ("signals", pa.binary())])
        last = letters.deliver(homes, (rosters, [ROSTER, tasks.IDS]), (fit.mail, [STATE]))
        rows = map_batches(last, partial(tasks.node_rows, table, schema), schema)
        nodes = workspace.save(rows, "signals", job.stats.nodes, **RAW_OPTIONS)
        for mail in (blocks, rosters, fit.mail):
            letters.discard(mail)
        return SparkFrame(nodes, job.stats.nodes), axis_signs

    numbers, ids = tasks.asked_ids(reports)
    named = [(it, ids.take(from_numpy(np.searchsorted(numbers, it.nodes)))) for it in folds]
    return Study(job.stats, named, finish, "executors")


def _open_blocks(letters: SparkPost, labels: SparkFrame, lesson: Lesson) -> tuple[Job, DataFrame]:
    """Weigh the cells, cut the heavy ones, and bring each block's labels together."""
    workspace, kind = letters.workspace, tasks.label_kind(id_type_of(labels.table))
    stats = lesson.stats(labels.count(), 0)
    grid = CellGrid.of(stats.labels, lanes_of(stats), workspace.task_memory, stats.factors)
    rows = labels.table.select(*kind.schema.names)
    sent = post.send(rows, partial(tasks.to_cells, grid, kind), kind)
    cells, facts = post.store(workspace, sent, "labels")
    sizes, id_bytes, positive = (
        np.sum([it[name] for it in facts], axis=0) for name in ("labels", "id_bytes", "positive")
    )
    check_rows(stats.labels, int(sizes.sum()))
    layout, parcels = grid.layout(sizes, id_bytes), post.only(cells, kind)
    if layout.blocks > grid.cells:
        parcels = post.send(parcels, partial(tasks.to_blocks, layout, kind), kind)
    job = Job(layout, stats._replace(positive=int(positive)), views_of(stats), lesson.seed)
    delivered = post.deliver(workspace, parcels, layout.blocks)
    blocks, _ = letters.keep(letters.send(delivered, partial(tasks.open_blocks, job, kind)))
    workspace.discard(cells)
    return job, blocks
