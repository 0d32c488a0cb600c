"""Find the known signs that are probably wrong."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack

from signedspark.api.inputs.graphs import apart_from_own, keeps_direction, known_labels, read_graph
from signedspark.api.inputs.labels import read_labels
from signedspark.api.options import methods as m
from signedspark.api.options.commands import REVIEW
from signedspark.api.options.common import Options
from signedspark.api.results.result import Result
from signedspark.api.run import Run
from signedspark.api.settings import fit_settings
from signedspark.api.sheets import sheet_file, with_query_ids
from signedspark.io import Location
from signedspark.io.reading.sources import as_sources
from signedspark.io.sheets import REVIEWED, REVIEWED_BOTH_WAYS, SPREADSHEET_ROWS
from signedspark.labelling.suspects import QUALITY, as_in_rows, judge, with_reasons
from signedspark.model.explaining.explanation import REASONS
from signedspark.model.features.feature import TrainingData
from signedspark.model.fitting.out_of_fold import fit_out_of_fold
from signedspark.model.propagation.labels import GraphStats
from signedspark.progress import stage
from signedspark.tables.clashes import make_room
from signedspark.tables.frame import ArrowFrame

_VERDICT = ("given_sign", "p_positive", QUALITY, REASONS)
_IN_THE_REPORT = 30


def review(
    edges: Any,
    *,
    out: Location | None = None,
    top: int | None = None,
    labels: Any = None,
    undirected: bool = m.UNDIRECTED.default,
    max_driver_labels: int = m.MAX_DRIVER_LABELS.default,
    features: str | Sequence[str | int] | None = None,
    node_table: Any = None,
    **options: Unpack[Options],
) -> Result:
    """The labels that the rest of the graph contradicts, worst first.

    Each label is judged by a model that has not seen it. To correct one, write its sign in
    ``queries.csv``, and pass that as ``labels`` beside the same edges: the answer takes the place
    of the pair's rows. It takes up to two fits for 100,000 labels, and more for a larger graph.

    Args:
        edges: the signed graph. Its other columns, such as references, are kept.
        top: list this many; by default, all that are likelier wrong than right.
        labels: corrections from an earlier review, or other signed rows; one source or a list.
        undirected: merge the two directions of each pair.
        max_driver_labels: with more labels than this, Spark fits on the executors.
        features: columns of the edges that the models may read.
        node_table: ``id`` and attributes of the nodes, which they may read too.

    Returns:
        The table ``suspects``: ``src``, ``dst``, ``given_sign``, ``p_positive``, ``label_quality``
        (the probability of the given sign) and ``reasons``, and then the edges' own columns.

    >>> import signedspark
    >>> edges = signedspark.generate(nodes=100, edges=2000, noise=0).edges.to_pandas()
    >>> edges.loc[7, "sign"] *= -1
    >>> review(edges).suspects[["src", "dst"]].values.tolist() == [edges.iloc[7, :2].tolist()]
    True
    """
    with Run(REVIEW, locals(), [edges, *as_sources(labels)]) as run:
        sources, engine = as_sources(labels), run.engine
        rows = read_graph(run, edges, "optional" if sources else "required", keep_columns=True)
        signed, own = apart_from_own(rows)
        signed = read_labels(run, sources, beside=signed) if sources else signed
        directed = keeps_direction(run, edges)
        known, counts = known_labels(run, signed, directed)
        config, attributes = fit_settings(run)
        stats = GraphStats(counts["nodes"], counts["edges"], counts["positive"])
        fitted = fit_out_of_fold(TrainingData(engine, config, known, attributes), stats, directed)
        run.warn(*fitted.warnings)

        with stage("Judging"):
            judged = judge(engine, fitted)
            contradicted = judged.where(QUALITY, "<", 0.5).count()
            count = min(contradicted, SPREADSHEET_ROWS) if top is None else top
            worst = judged.bottom(QUALITY, max(count, 1))[:count]
            worst, theirs = as_in_rows(worst, rows, own, directed)
            suspects = with_reasons(engine, fitted, worst).select(["src", "dst", *_VERDICT])
        listed = suspects[:_IN_THE_REPORT].to_pylist()
        names = make_room(own, ["query_id", "sign", *_VERDICT])
        for name, column in zip(names, theirs.columns, strict=True):
            suspects = suspects.append_column(name, column)
        prefix = REVIEWED if directed else REVIEWED_BOTH_WAYS
        files = sheet_file(
            run, len(suspects), lambda: with_query_ids(run, suspects, prefix), [*_VERDICT, *names]
        )
        found = {"contradicted": contradicted, "suspects": len(suspects), "rows": listed}
        report = {"graph": counts, "review": found | {"directed": directed}}
        return run.finish(report, {"suspects": ArrowFrame(suspects)}, files)
