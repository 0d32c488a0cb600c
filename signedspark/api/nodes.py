"""A model's nodes as a table that people can read."""

from __future__ import annotations

from typing import Any, Unpack

import pyarrow as pa

from signedspark.api.inputs.events import as_timestamps
from signedspark.api.inputs.stored import load_model, stored_table
from signedspark.api.options.commands import NODES
from signedspark.api.options.common import Options
from signedspark.api.results.result import Result
from signedspark.api.run import Run
from signedspark.errors import InputError
from signedspark.io import Location
from signedspark.model.model import Model
from signedspark.model.neighbourhood import neighbourhood
from signedspark.model.node_risk import Panels, describe_nodes, typical_nodes
from signedspark.model.sign_counts import COUNTS, EXACT_IN_SIGNALS
from signedspark.progress import stage
from signedspark.report.sections import Line, Report
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.ids import encode
from signedspark.tables.tagging import MODES, in_dst

_LISTED = 15


def nodes(
    model: Any,
    *,
    out: Location | None = None,
    around: str | int | None = None,
    **options: Unpack[Options],
) -> Result:
    """Each node's signs, its risk of receiving a negative one, and its harshness in giving them.

    ``risk`` is the chance that a typical src gives the node a negative sign, and ``harshness`` the
    chance that it gives one to a typical dst. Each has an interval, which is wide for a node with
    few signs. It takes as long as scoring 48 pairs for each node.

    Args:
        model: the folder or the result of :func:`fit` or :func:`update`, from either engine.
        around: a node's id, whose edges ``report.html`` is to draw. If both of two modes have that
            id, say which, as in ``"dst 7"``.

    Returns:
        The table ``nodes``; and with ``around``, ``neighbourhood``, which has that node's edges and
        the others that are drawn. Those with a ``p_positive`` are predicted.

    >>> import pyarrow as pa, signedspark
    >>> ratings = pa.table({"src": ["a", "b", "a"], "dst": ["z", "z", "b"], "sign": [-1, -1, 1]})
    >>> table = nodes(signedspark.fit(ratings)).nodes
    >>> table.sort_by("risk").select(["id", "negative_in"]).to_pylist()[-1]
    {'id': 'z', 'negative_in': 2}
    """
    with Run(NODES, locals(), [model]) as run:
        fitted, summary = load_model(run, model)
        centre = None if around is None else _find(run, fitted, around)
        with stage("Choosing typical nodes"):
            panels = typical_nodes(fitted)
        report: Report = {"model": summary}
        tables = {}
        if centre is not None:
            report["around"], tables["neighbourhood"] = _around(run, model, fitted, centre, panels)
        with stage("Scoring nodes"):
            table = describe_nodes(fitted, panels, run.modes.two)
        if summary.get("times_are_dates") and "last_time" in table.columns:
            table = as_timestamps(table, "last_time")
        table = run.output.keep("nodes", table)
        report["nodes"] = {
            "nodes": table.count(),
            "riskiest": _highest(run, table, "risk"),
            "harshest": _highest(run, table, "harshness"),
        }
        if centre is not None:
            (report["around"]["node"],) = _lines(run, table.lookup(pa.table({"id": centre})))
        if fitted.predictor.history is None and COUNTS[0] not in fitted.nodes.columns:
            run.warn(
                f"This model is of an earlier format, so counts over {EXACT_IN_SIGNALS} are "
                "rounded, and a partition has none; run `fit` again for exact counts."
            )
        return run.finish(report, {"nodes": table, **tables})


def _highest(run: Run, table: Frame, name: str) -> list[Line]:
    ranked = table.where(name, ">=", 0).select(name, src="id", dst="id").top(name, _LISTED)
    return _lines(run, table.lookup(pa.table({"id": ranked["src"]})))


def _lines(run: Run, rows: pa.Table) -> list[Line]:
    figures = [it for it in rows.column_names if it not in ("id", "last_time")]
    return rows.select(figures).add_column(0, "id", run.modes.names(rows["id"])).to_pylist()


def _find(run: Run, model: Model, given: object) -> pa.Array:
    """The model's own id for the node that the user names."""
    wanted = pa.table({"id": [str(given)]})
    if run.modes.two:
        mode, _, rest = str(given).partition(" ")
        named = {"id": [rest], "mode": [mode]} if rest and mode in MODES else None
        wanted = pa.table(named or {"id": [str(given)] * 2, "mode": [*MODES]})
        wanted = run.modes.inward(ArrowFrame(wanted)).collect()
    found = model.nodes.select("id").lookup(wanted)["id"].drop_null().combine_chunks()
    if len(found) > 1:
        raise InputError(
            f"--around {given} is a node in both modes; say which, with --around 'src {given}' or "
            f"--around 'dst {given}'"
        )
    if not len(found):
        raise InputError(
            f"--around {str(given)!r} is not a node of the model; write the id as the edges did, "
            "or find it in the table that `nodes` gives without --around"
        )
    return found


def _around(
    run: Run, source: object, model: Model, centre: pa.Array, panels: Panels
) -> tuple[Line, Frame]:
    """The report's ``around``, from which the page is drawn, and the table ``neighbourhood``."""
    if (known := model.edges or stored_table(run, source, "labels")) is None:
        raise InputError(
            "--around needs the model's edges, which this one does not keep; run `fit` again"
        )
    gives = run.modes.two and not in_dst(centre)[0].as_py()
    strangers = (panels.receivers if gives else panels.givers)["id"]
    with stage("Finding neighbours"):
        found = neighbourhood(run.engine, model, known, centre, strangers, run.modes.two, gives)
    ids, src, dst = encode(found.drawn["src"], found.drawn["dst"])
    names = run.modes.names(ids).to_pylist()
    edges = [
        {"from": names[one], "to": names[other], **line}
        for one, other, line in zip(
            src, dst, found.drawn.drop_columns(["src", "dst"]).to_pylist(), strict=True
        )
    ]
    return {"neighbours": found.neighbours, "edges": edges}, ArrowFrame(found.edges)
