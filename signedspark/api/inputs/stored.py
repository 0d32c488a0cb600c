"""Opening a plan or a model, from its folder or its result, whichever engine made it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, cast

from signedspark.api.inputs.node_tables import read_node_table
from signedspark.api.inputs.remembered import reading_of
from signedspark.api.options.methods import DIRECTED, FEATURES, MERGING, NODE_TABLE, TIME
from signedspark.api.results.result import Result
from signedspark.api.run import Run
from signedspark.engines.choice import frame_of
from signedspark.engines.messages import Facts
from signedspark.errors import InputError
from signedspark.io.folders import PRODUCTS, is_product_of, open_folder, read_text, written_by
from signedspark.io.locations import is_location
from signedspark.io.reading.values import PLAIN
from signedspark.model.features.history import History
from signedspark.model.model import Model, ModelSection
from signedspark.model.stored import MODEL_FILE, parse_model
from signedspark.report.sections import Report
from signedspark.tables.frame import Frame


class Plan(NamedTuple):
    """A plan's report, and its tables."""

    report: Report
    edges: Frame
    queries: Frame
    attributes: Frame | None = None  # of the nodes; the report has their names

    def verify(self, facts: Sequence[Facts]) -> None:
        """Refuse rows that differ from those that ``select`` wrote, by their checksums."""
        written = {line["chunk"]: line["digest"] for line in self.report["chunks"]}
        found = {chunk["chunk"]: chunk["digest"] for chunk in facts}
        if changed := sorted({chunk for chunk, _ in written.items() ^ found.items()}):
            raise InputError(
                f"the plan is incomplete or was edited: chunk {changed[0]} does not match its "
                "checksum; restore the folder, or run `select` again"
            )


def is_plan(source: object) -> bool:
    """Whether a source is the result or the output folder of ``select``."""
    if isinstance(source, Result):
        return source.report["command"] == "select"
    return is_location(source) and written_by(source) == "select"


def load_plan(run: Run, source: object) -> Plan:
    report, table, _ = _open(run, source, "select")
    attributes = table("attributes") if "attributes" in report else None
    run.edges = table("plan")
    return Plan(report, run.edges, table("queries"), attributes)


def load_model(run: Run, source: object) -> tuple[Model, ModelSection]:
    report, table, text = _open(run, source, "fit")
    summary = report["model"]
    if "reading" not in summary and report["command"] == "fit":  # formats 1 and 2
        summary = summary | {"reading": reading_of(report.get("input", {}))}
    return parse_model(text(MODEL_FILE), table), summary


def stored_table(run: Run, model: object, name: str) -> Frame | None:
    """A table of a model that scoring does not read, if it has one of that name."""
    report, table, _ = _open(run, model, "fit")
    return table(name) if name in report["tables"] else None


class _Stored(NamedTuple):
    """A report, and ways to get a table and a text file by name."""

    report: Report
    table: Callable[[str], Frame]
    text: Callable[[str], str]


def _open(run: Run, source: object, command: str) -> _Stored:
    """The run takes on the stored modes, and gets its ids as it would those of edges."""
    report, table, text = _find(run, source, command)
    return _Stored(
        run.modes.recall(report, PRODUCTS[command]),
        lambda name: run.modes.inward(table(name), name),
        text,
    )


def _find(run: Run, source: object, command: str) -> _Stored:
    if is_location(source):
        report = cast(Report, open_folder(source, command))
        return _Stored(
            report, lambda name: run.engine.open(source, name), partial(read_text, source)
        )
    found = source.report["command"] if isinstance(source, Result) else type(source).__name__
    if not isinstance(source, Result) or not is_product_of(found, command):
        raise InputError(
            f"{PRODUCTS[command]} is the folder or the result of `{command}`; got {found}"
        )
    return _Stored(
        cast(Report, source.report),
        lambda name: frame_of(source.tables[name]),
        source.files.__getitem__,
    )


def open_plan(run: Run, source: object) -> Plan:
    """A plan carries its edges' times and features, so a call cannot name others."""
    reason = "does not apply to a plan, which keeps the columns that `select` read; pass it there"
    run.options.refuse((TIME, FEATURES, MERGING), reason)
    run.options.refuse([DIRECTED], "does not apply to a plan, whose circuits have no direction")
    return load_plan(run, source)


def history_of(model: Model, summary: ModelSection, purpose: str) -> History:
    """A model's history of events. ``purpose`` says what needs it, for the error."""
    history, merging = model.predictor.history, summary.get("duplicates", "events")
    if history is not None and merging == "events":
        return history
    if history is not None:
        cause = f"was fitted with --duplicates {merging}, so its pairs cannot take more rows"
    elif "duplicates" in summary:
        cause = "was fitted to events that nearly all had one time"
    elif "time" in summary:
        cause = "has format 1 or 2, which keeps no history of events"
    else:
        cause = "was fitted without --time, so it keeps no history of events"
    raise InputError(f"the model {cause}; refit to {purpose}, with `fit --time COLUMN`")


def with_attributes(run: Run, model: Model, summary: ModelSection) -> Model:
    """The model with the attributes of ``--node-table`` added to its own."""
    if "attributes" not in summary:
        raise InputError(
            "--node-table was given, but the model has not learned from attributes of nodes; "
            "leave it out, or run `fit` with it"
        )
    reading = summary.get("reading", {})
    kinds = dict.fromkeys(summary["attributes"], PLAIN) | reading.get("attribute_kinds", {})
    ends = [reading.get(end, end) for end in ("src", "dst")]
    table = read_node_table(run, run.options[NODE_TABLE], ends, kinds).table
    return model._replace(nodes=run.engine.join_nodes([model.nodes, table]))
