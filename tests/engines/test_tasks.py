"""A chunk that arrives in batches and lives on disk gives what one in memory gives."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from signedspark import InputError
from signedspark.algorithms.active.settings import Settings
from signedspark.engines.chunks import sort_pairs
from signedspark.engines.tasks import PLAN_COLUMNS, CoverTask, decode_chunk, stream_decoded
from signedspark.graph.planted import planted
from signedspark.graph.spill import SpilledArray
from signedspark.graph.store import MEMORY, Store
from signedspark.tables import numbering
from signedspark.tables.context import carry_of, context_of
from signedspark.tables.pairs import clean
from tests.graphs import random_signs

NAMES = {
    "integers": lambda node: (node - 150) * 2**50,
    "text": lambda node: ("", "é'", '😀"', "n" * 70)[node % 4] + str(node or ""),
}
STORES = [MEMORY, Store(1000, SpilledArray), Store(61, SpilledArray)]
TASK = CoverTask(Settings(), plan=True, evaluate=True)


CONTEXT = ["time", "feature_0"]


@pytest.fixture(params=NAMES)
def pairs(request):
    """Those with text ids carry a time and a feature."""
    graph = planted(300, 2500, degrees="power-law")[0]
    ends = ([NAMES[request.param](node) for node in end.tolist()] for end in graph[1:])
    rows = pa.table([*ends, random_signs(graph, 0) * 1.0], ["src", "dst", "weight"])
    for name, gaps in zip(CONTEXT, (0, 0.3), strict=True) if request.param == "text" else ():
        values = np.random.default_rng(1).random(len(rows))
        rows = rows.append_column(name, pa.array(values, mask=values < gaps))
    return clean(rows, carry=carry_of(rows.column_names))[0]


def shuffled(table):
    return table.take(np.random.default_rng(0).permutation(len(table)))


def batches(table):
    return (table.slice(first, 170) for first in range(0, len(table), 170))


@pytest.mark.parametrize("store", STORES)
def test_planning_gives_the_same_rows_and_facts(pairs, store):
    chunk = sort_pairs(batches(shuffled(pairs.as_table())), store)
    *tables, facts = TASK.stream(chunk, 2, store)
    assert (pa.concat_tables(tables), facts) == TASK(pairs, 2)
    assert max(map(len, tables)) <= store.block
    own = ["src", "dst", *context_of(pairs.as_table().column_names)]
    assert pa.concat_tables(tables).select(own) == pairs.as_table().select(own)


@pytest.mark.parametrize("store", STORES)
def test_decoding_a_stored_plan_gives_its_circuit_signs_and_digest(pairs, store):
    planned = TASK(pairs, 2)
    table = shuffled(planned.table)
    context = context_of(table.column_names)
    stored = table.select([*PLAN_COLUMNS, "label", *context])
    *tables, facts = stream_decoded(batches(stored), 2, store)
    assert context_of(tables[0].column_names) == context
    assert pa.concat_tables(tables) == table.select(tables[0].column_names)
    assert facts.items() <= planned.facts.items()

    label = table["label"].to_numpy() * (np.arange(len(table)) % 40 > 0)
    partly = table.select(PLAN_COLUMNS).append_column("label", pa.array(label))
    *tables, facts = stream_decoded(batches(partly), 2, store)
    assert (pa.concat_tables(tables), facts) == decode_chunk(partly, 2)


def test_ids_with_one_hash_stay_apart(monkeypatch):
    monkeypatch.setattr(numbering, "hashes", lambda ids: np.zeros(len(ids), np.uint64))
    table = pa.table({"id": ["ab", "a", "", "ba", "ab", ""]})
    ids, columns = numbering.number([table], ["id"], MEMORY)
    assert ids.load().to_pylist() == ["", "a", "ab", "ba"]
    assert columns["id"].tolist() == [2, 1, 0, 3, 2, 0]


def test_a_repeated_pair_is_refused(pairs):
    table = pairs.as_table()
    with pytest.raises(InputError, match="--assume-clean"):
        sort_pairs(batches(pa.concat_tables([table, table.slice(7, 1)])), STORES[-1])


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("SPARK_LOCAL_DIRS", f"{tmp_path}/missing,{tmp_path}")
    with Path("/dev/full").open("r+b", buffering=0) as full:
        monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: full)
        with pytest.raises(InputError, match=f"{tmp_path}, and that local disk is full"):
            SpilledArray((4,), np.int32)[0:4] = np.arange(4)


def test_spilled_rows_leave_no_file(monkeypatch, tmp_path):
    monkeypatch.setenv("SPARK_LOCAL_DIRS", str(tmp_path))
    tape = SpilledArray((4,), np.int32)
    tape[0:4] = np.arange(4)
    assert tape[1:3].tolist() == [1, 2]
    assert os.name != "posix" or not any(tmp_path.iterdir())
