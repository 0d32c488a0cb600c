"""More text than one Arrow array holds, with that limit lowered from 2 GB to a few ids."""

import numpy as np
import pyarrow as pa
import pytest

import signedspark
from signedspark.graph.planted import planted
from signedspark.tables import ids
from tests.tables import edge_table

LIMIT = 2000


@pytest.fixture
def table():
    return edge_table(*planted(200, 900), lambda node: f"https://example.org/é/{node}")


def test_distinct_ids_are_one_large_array_and_columns_are_small_ones(table, monkeypatch):
    monkeypatch.setattr(ids, "MOST_TEXT_BYTES", LIMIT)
    names, src, _ = ids.encode(table["src"], table["dst"])
    assert names.type == pa.large_string()
    assert np.array_equal(ids.lookup(names, table["src"]), src)

    rows = np.array([*range(899, 0, -2), -1])
    taken = ids.take_rows(table, rows)
    assert taken == table.take(pa.array(rows, mask=rows < 0))
    assert ids.decode(names, src) == table["src"]
    for column in (taken["src"], ids.decode(names, src)):
        assert max(chunk.nbytes for chunk in column.chunks) <= LIMIT


def test_the_verbs_give_the_same_tables(table, monkeypatch, tmp_path):
    def tables(folder):
        plan = signedspark.select(table, out=folder / "plan")
        predicted = signedspark.predict(folder / "plan", table.slice(0, 700))
        signedspark.fit(table, out=folder / "model")
        scored = signedspark.score(folder / "model", table)
        held_out = signedspark.evaluate(table, train_share=0.8)
        return plan.plan, plan.queries, predicted.predictions, scored.tables, held_out.predictions

    expected = tables(tmp_path / "usual")
    monkeypatch.setattr(ids, "MOST_TEXT_BYTES", LIMIT)
    assert tables(tmp_path / "long") == expected
