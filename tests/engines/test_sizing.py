import re

import pytest

from signedspark import InputError
from signedspark.algorithms.active.settings import Settings
from signedspark.engines.spark.steps.sizing import TaskMemory
from signedspark.graph.store import MEMORY
from signedspark.sizes import task_bytes

SERVERLESS = 900 * 10**6


def advised(message):
    return task_bytes("", re.search(r"--task-memory ([\d.]+[MG]B)", message)[1])


@pytest.mark.parametrize(
    ("memory", "id_bytes", "nodes"),
    [(SERVERLESS, 0, 2 * 10**6), (SERVERLESS, 36, 4 * 10**6), (3 * 10**9, 0, 2 * 10**7)],
)
def test_edges_alone_never_bring_a_cap(memory, id_bytes, nodes):
    memory_of_task = TaskMemory(memory, id_bytes)
    for settings in (Settings(), Settings(rho=50), Settings("scccc")):
        assert memory_of_task.fit_chunks(settings, nodes, 10**9) == (settings, [])
    assert memory_of_task.store(nodes, 4 * nodes).block < nodes
    assert memory_of_task.store(1000, 4000) is MEMORY


@pytest.mark.parametrize("id_bytes", [0, 150])
def test_the_memory_that_a_warning_names_avoids_the_cap(id_bytes):
    size = 5_123_456, 10**8
    capped, (warning,) = TaskMemory(SERVERLESS, id_bytes).fit_chunks(Settings(), *size)
    assert TaskMemory(SERVERLESS, id_bytes).fit_chunks(capped, *size) == (capped, [])
    assert capped.max_chunk_edges == (1_000_000 if id_bytes else 2_000_000)
    assert TaskMemory(advised(warning), id_bytes).fit_chunks(Settings(), *size) == (Settings(), [])


def test_a_given_cap_is_followed_whatever_the_memory():
    given = Settings(max_chunk_edges=20_000_000)
    settings, (warning,) = TaskMemory(SERVERLESS).fit_chunks(given, 10**7, 10**8)
    assert (settings, advised(warning)) == (given, 1_500_000_000)


@pytest.mark.parametrize(
    ("settings", "nodes"),
    [
        (Settings("scccc"), 10**7),
        (Settings("tree", tree="low-stretch"), 10**6),
        (Settings(rho=30, tree="uniform"), 10**6),
    ],
)
def test_what_cannot_be_cut_is_refused_with_the_memory_that_it_needs(settings, nodes):
    with pytest.raises(InputError) as refusal:
        TaskMemory(SERVERLESS).fit_chunks(settings, nodes, 10**8)
    assert TaskMemory(advised(str(refusal.value))).fit_chunks(settings, nodes, 10**8) == (
        settings,
        [],
    )


def test_a_stored_chunk_of_too_many_nodes_is_refused():
    TaskMemory(SERVERLESS).check_stored(4_000_000)
    with pytest.raises(InputError, match="--task-memory 910MB"):
        TaskMemory(SERVERLESS).check_stored(4_000_001)


def test_shards_shrink_with_the_memory_and_with_longer_ids():
    rows = [TaskMemory(*it).shard_rows() for it in [(10**9, 0), (SERVERLESS, 0), (SERVERLESS, 36)]]
    assert rows[0] > rows[1] > 2 * rows[2]


def test_carried_columns_shorten_blocks_and_shards_but_not_chunks():
    bare, laden = TaskMemory(SERVERLESS), TaskMemory(SERVERLESS, carried=12)
    assert laden.fit_chunks(Settings(), 10**7, 10**8) == bare.fit_chunks(Settings(), 10**7, 10**8)
    assert bare.store(10**5, 10**6) is MEMORY
    assert 4 * laden.store(10**5, 10**6).block == bare.on_disk(10**5, 10**6).block
    assert 4 * laden.shard_rows() == bare.shard_rows()
