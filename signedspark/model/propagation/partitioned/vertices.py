"""The tasks of a vertex partition, which keeps the state of its nodes between rounds.

A node's number in the whole graph is its partition times 2**32, plus its number there.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from signedspark.engines.array_messages import Arrays, Inbox, receive_arrays, send_arrays
from signedspark.engines.grouping import rows_by_key
from signedspark.engines.messages import Channel, Message
from signedspark.graph.arrays import Array
from signedspark.graph.hashing import stream_key
from signedspark.model.node_table import SIGNALS
from signedspark.model.propagation.partitioned.encoding import (
    add_up,
    decoded,
    decoded_ids,
    encoded,
    encoded_ids,
    pop_parts,
)
from signedspark.model.propagation.partitioned.job import (
    CORE,
    EDGE_STATE,
    ENDS,
    IDS,
    NUMBERS,
    REPORT,
    ROUTING,
    STATE,
    SUMS,
    VALUES,
    Job,
    Superstep,
    copies_of,
    state_name,
)
from signedspark.model.propagation.program import (
    NO_TOTAL,
    NodeInfo,
    State,
    VertexProgram,
    finished,
    slices_of,
)
from signedspark.model.propagation.warm_start import Core, start_from
from signedspark.tables.buffers import from_numpy
from signedspark.tables.ids import decode, encode

Totals: TypeAlias = dict[str, Array]
"""By the name of a state: the last round's global sum, over all vertex partitions."""

_NODES_A_TABLE = 50_000


def build(partition: int, inbox: Inbox) -> Iterator[Message]:
    """Number the nodes in the order of their ids, add up their degrees, and build the routing."""
    received = list(inbox[ENDS].values())
    ids, *places = encode(*map(decoded_ids, received))
    yield from send_arrays(IDS, partition, partition, encoded_ids(ids))
    degrees, in_fold = (
        tuple(add_up(parts, places, len(ids)) for parts in pop_parts(name, received))
        for name in ("degree", "in_fold")
    )
    routing = {"readers": np.array(list(inbox[ENDS]))} | encoded("places", tuple(places))
    routing |= encoded("degree", degrees) | encoded("in_fold", tuple(map(np.flatnonzero, in_fold)))
    yield from send_arrays(ROUTING, partition, partition, routing)
    numbers = encoded("number", (_in_whole(partition, np.arange(len(ids))),))
    yield from _to_edge_partitions(
        NUMBERS, partition, routing, numbers | encoded("degree", degrees)
    )
    ends = np.flatnonzero(np.any(in_fold, axis=0))
    report = {"nodes": np.array([len(ids)]), "ends": _in_whole(partition, ends)}
    yield from send_arrays(REPORT, partition, 0, report | encoded_ids(ids.take(from_numpy(ends))))


def core_messages(cores: list[Core | None]) -> list[Message]:
    """On the driver: tell each partition its part of the core of each copy of the state."""
    arrays: dict[int, Arrays] = defaultdict(dict)
    for copy, core in enumerate(cores):
        if core is None:
            continue
        for partition, some in rows_by_key(core.nodes >> 32).items():
            rows = core.nodes[some] & 0xFFFFFFFF, *(it[some] for it in core.rows.values())
            arrays[partition] |= encoded(f"core.{copy}", rows)
    return [it for partition, own in arrays.items() for it in send_arrays(CORE, 0, partition, own)]


def start(job: Job, first: Superstep, partition: int, inbox: Inbox) -> Iterator[Message]:
    """The state before the first round."""
    outbox, cores = _Outbox(partition, inbox, first), {}
    names = [program.name for program in job.programs]
    for view in first.views:
        if found := decoded(f"core.{view}", list(inbox[CORE].values())):
            cores[view] = Core(found[0], dict(zip(names, found[1:], strict=True)))
    key = stream_key(job.seed, "signals", partition)
    for name, view, program in first.each():
        nodes = _nodes(outbox.routing, view)
        outbox.add(name, program, start_from(cores.get(view), program, nodes, job.stats, key))
    yield from outbox.messages()


def apply(
    step: Superstep, following: Superstep | None, totals: Totals, partition: int, inbox: Inbox
) -> Iterator[Message]:
    """The second half of a round. After a view's last, the driver gets the ends of its examples."""
    outbox, report = _Outbox(partition, inbox, following), {}
    received, places = list(inbox[SUMS].values()), _places(outbox.routing)
    for name, view, program in step.each():
        nodes = _nodes(outbox.routing, view)
        state = State(decoded(name, [inbox[STATE][partition]]), totals.get(name, NO_TOTAL))
        if sums := tuple(add_up(it, places, len(nodes.degree)) for it in pop_parts(name, received)):
            state = program.apply(state, sums, nodes, step.now)
            report[f"total.{name}"] = state.total
        if step.now.is_last:
            ends = outbox.routing[f"in_fold/{view}"]
            report |= encoded(f"ends.{view}", (_in_whole(partition, ends), nodes.degree[ends]))
            report |= encoded(name, state.take(ends).rows)
        outbox.add(name, program, state)
        del state, sums
    yield from send_arrays(REPORT, partition, 0, report)
    yield from outbox.messages()
    for sender, arrays in inbox[EDGE_STATE].items() if following else ():
        yield from send_arrays(EDGE_STATE, partition, sender, arrays)


def node_rows(job: Job, totals: Totals, messages: Iterable[Message]) -> Iterator[pa.Table]:
    """``id`` and the main vector of each node, from the copy that has seen every label."""
    for partition, inbox in receive_arrays(messages):
        ids = decoded_ids(inbox[IDS][partition])
        nodes = _nodes(inbox[ROUTING][partition], len(job.views) - 1)
        vectors = vectors_of(
            job, copies_of(job.stats) - 1, totals, [inbox[STATE][partition]], nodes
        )
        for some in slices_of(len(ids), _NODES_A_TABLE):
            own = decode(ids, np.arange(*some.indices(len(ids))))
            yield pa.table({"id": own, SIGNALS: vectors[some]})


def vectors_of(
    job: Job, copy: int, totals: Totals, received: list[Arrays], nodes: NodeInfo
) -> pa.ChunkedArray:
    """The main vectors of the nodes whose last state was received."""
    names = (state_name(copy, program) for program in job.programs)
    states = [State(decoded(name, received), totals[name]) for name in names]
    return finished(job.programs, states, nodes, job.stats)


class _Outbox:
    """Takes each program's state in turn, and keeps only what travels to the following round."""

    def __init__(self, partition: int, inbox: Inbox, following: Superstep | None) -> None:
        self.partition, self.routing = partition, inbox[ROUTING][partition]
        self.following = following
        self.views = {name: view for name, view, _ in following.each()} if following else {}
        self.state: Arrays = {}
        self.values: Arrays = {}

    def add(self, name: str, program: VertexProgram, state: State) -> None:
        self.state |= encoded(name, state.rows)
        if self.following is not None and name in self.views:
            nodes = _nodes(self.routing, self.views[name])
            self.values |= encoded(name, program.scatter(state, nodes, self.following.now))

    def messages(self) -> Iterator[Message]:
        yield from send_arrays(STATE, self.partition, self.partition, self.state)
        yield from _to_edge_partitions(VALUES, self.partition, self.routing, self.values)


def _nodes(routing: Arrays, view: int) -> NodeInfo:
    return NodeInfo(routing[f"degree/{view}"])


def _in_whole(partition: int, nodes: Array) -> Array:
    return nodes.astype(np.int64) + (partition << 32)


def _places(routing: Arrays) -> list[Array]:
    """For each edge partition that reads this one, the numbers here of the nodes that it has."""
    return [routing[f"places/{index}"] for index in range(len(routing["readers"]))]


def _to_edge_partitions(
    channel: Channel, sender: int, routing: Arrays, arrays: Arrays
) -> Iterator[Message]:
    for reader, place in zip(routing["readers"].tolist(), _places(routing), strict=True):
        own = {name: rows.take(place, 0) for name, rows in arrays.items()}
        yield from send_arrays(channel, sender, reader, own)
