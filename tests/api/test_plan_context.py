"""Times, features and attributes go with a plan, and never change it."""

from unittest import mock

import numpy as np
import pyarrow as pa
import pytest

import signedspark
from signedspark.api.inputs.stored import load_plan
from signedspark.api.options.commands import PREDICT
from signedspark.api.run import Run
from signedspark.engines.spark.steps import sizing
from signedspark.graph.planted import planted
from signedspark.model.fitting.transductive import TransductiveLearner
from tests.tables import by_pair, edge_table, rows

GRAPH, SIGN = planted(400, 3000, degrees="power-law")
_RANDOM = np.random.default_rng(0)
_ONCE = edge_table(GRAPH, SIGN, lambda node: f"n{node}")
_TWICE = pa.concat_tables([_ONCE, _ONCE.slice(0, 500)])
EDGES = _TWICE.append_column("when", pa.array(_RANDOM.permutation(3500))).append_column(
    "size", pa.array(_RANDOM.integers(9, size=3500), mask=_RANDOM.random(3500) < 0.3)
)
NODES = pa.table({"id": [f"n{node}" for node in range(400)], "age": range(400)})
CONTEXT = {"time": "when", "features": ["size"]}


def by_hand():
    groups = {}
    for row in rows(EDGES):
        groups.setdefault(tuple(sorted((row["src"], row["dst"]))), []).append(row)

    def middle(group):
        sizes = [row["size"] for row in group if row["size"] is not None]
        return (min(sizes) + max(sizes)) / 2 if sizes else None

    return {pair: (max(it["when"] for it in own), middle(own)) for pair, own in groups.items()}


def context(table):
    return {pair: (row["time"], row["feature_0"]) for pair, row in by_pair(table).items()}


class ReachedError(Exception):
    """Ends a run where the model would be fitted, with the context of its pairs."""


def given_to_model(verb, *arguments, **options):
    def stop(self, pairs, *_, **__):
        raise ReachedError(context(pairs.collect()))

    with (
        mock.patch.object(TransductiveLearner, "fit_predict", stop),
        pytest.raises(ReachedError) as reached,
    ):
        verb(*arguments, **options)
    return reached.value.args[0]


def test_context_reaches_the_model_through_a_stored_plan(engine, tmp_path, monkeypatch):
    monkeypatch.setattr(sizing, "SMALLEST_BLOCK", 600)
    monkeypatch.setattr(sizing, "_WHOLE_EDGE_BYTES", 10**9)
    bare = signedspark.select(EDGES)
    plan = signedspark.select(EDGES, out=tmp_path / "plan", **CONTEXT, **engine)
    assert bare.report["plan"]["chunks"] > 1
    assert (by_pair(plan.queries), plan.report["plan"]) == (
        by_pair(bare.queries),
        bare.report["plan"],
    )
    assert context(plan.plan) == by_hand()
    assert (
        given_to_model(signedspark.predict, tmp_path / "plan", _ONCE.slice(0, 100), **engine)
        == by_hand()
    )


def test_context_reaches_the_model_in_an_evaluation(engine):
    assert (
        given_to_model(signedspark.evaluate, EDGES, algorithm="scccc", **CONTEXT, **engine)
        == by_hand()
    )


def test_a_plan_keeps_the_attributes_of_nodes(tmp_path):
    signedspark.select(EDGES, out=tmp_path / "plan", node_table=NODES)
    with Run(PREDICT, {"out": None, "labels": _ONCE, "options": {}}) as run:
        plan = load_plan(run, tmp_path / "plan")
        assert plan.report["attributes"] == ["age"]
        assert (
            plan.attributes.collect().to_pydict()
            == NODES.rename_columns(["id", "feature_0"]).sort_by("id").to_pydict()
        )
