"""The tasks of a home, which keeps the state of its nodes between rounds."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.hashing import stream_key
from signedspark.model.propagation import vectors as signals
from signedspark.model.propagation.core import Core, start_from
from signedspark.model.propagation.partitioned.encoding import add_up, enclose, opened, take_out
from signedspark.model.propagation.partitioned.job import (
    ARRIVALS,
    MEMORY,
    NAMES,
    ROSTER,
    SEEDS,
    SHOWN,
    STATE,
    SUMS,
    Job,
    Turn,
    topic,
)
from signedspark.model.propagation.program import NO_TOTAL, NodeFacts, Signal, State
from signedspark.scoring.shards.post import REPORT, Contents, Inbox, Letter

Totals = dict[str, Array]
"""By topic: the sum of every home's total in the last round."""


def open_home(home: int, inbox: Inbox, places: list[Array]) -> Iterator[Letter]:
    """``places`` gives each block's nodes their numbers here, in the order of the blocks."""
    letters, count = list(inbox[ARRIVALS].values()), 1 + max(int(it.max()) for it in places)
    degrees, asked = (
        tuple(add_up(parts, places, count) for parts in take_out(name, letters))
        for name in ("degree", "asked")
    )
    roster = {"blocks": np.array(list(inbox[ARRIVALS]))} | enclose("places", tuple(places))
    roster |= enclose("degree", degrees) | enclose("asked", tuple(map(np.flatnonzero, asked)))
    yield Letter(ROSTER, home, roster)
    names = enclose("number", (_in_whole(home, np.arange(count)),)) | enclose("degree", degrees)
    yield from _to_blocks(NAMES, roster, names)
    wanted = _in_whole(home, np.flatnonzero(np.any(asked, axis=0)))
    yield Letter(REPORT, 0, {"nodes": np.array([count]), "asked": wanted})


def seeds(cores: list[Core | None]) -> list[Letter]:
    """On the driver: tell each home its part of each lane's core."""
    contents: dict[int, Contents] = {}
    for lane, core in enumerate(cores):
        if core is not None:
            homes, first = np.unique(core.nodes >> 32, return_index=True)
            for home, some in zip(homes, map(slice, first, [*first[1:], None]), strict=True):
                rows = at_home(core.nodes[some]), *(it[some] for it in core.rows)
                contents.setdefault(int(home), {}).update(enclose(f"core.{lane}", rows))
    return [Letter(SEEDS, home, letter) for home, letter in contents.items()]


def start(job: Job, first: Turn, home: int, inbox: Inbox) -> Iterator[Letter]:
    """Before the first round."""
    desk, cores = _Desk(home, inbox, first), {}
    for view in first.views:
        found = opened(f"core.{view}", list(inbox[SEEDS].values()))
        cores[view] = Core(found[0], list(found[1:])) if found else None
    key = stream_key(job.seed, "signals", home)
    for name, view, signal in first.topics():
        desk.put(name, signal, start_from(cores[view], signal, desk.nodes(view), job.stats, key))
    yield from desk.letters()


def update(
    turn: Turn, following: Turn | None, totals: Totals, home: int, inbox: Inbox
) -> Iterator[Letter]:
    """The second half of a round. After a view's last, the driver gets the ends of its examples."""
    desk, report = _Desk(home, inbox, following), {}
    sums, places = list(inbox[SUMS].values()), _places(desk.roster)
    for name, view, signal in turn.topics():
        nodes = desk.nodes(view)
        state = State(opened(name, [inbox[STATE][home]]), totals.get(name, NO_TOTAL))
        if added := tuple(add_up(it, places, len(nodes.degree)) for it in take_out(name, sums)):
            state = signal.update(state, added, nodes, turn.now)
            report[f"total.{name}"] = state.total
        if turn.now.is_last:
            asked = desk.roster[f"asked/{view}"]
            report |= enclose(f"asked.{view}", (_in_whole(home, asked), nodes.degree[asked]))
            report |= enclose(name, state.take(asked).rows)
        desk.put(name, signal, state)
        del state, added
    yield Letter(REPORT, 0, report)
    yield from desk.letters()
    if following is not None:
        yield from (Letter(MEMORY, int(it["block"][0]), it) for it in inbox[MEMORY].values())


def table(job: Job, lane: int, totals: Totals, home: int, inbox: Inbox) -> Array:
    """The signals of the home's nodes, from a lane that has seen every label."""
    nodes = _Desk(home, inbox, None).nodes(len(job.views) - 1)
    return finished(job, lane, totals, [inbox[STATE][home]], nodes).table


def finished(
    job: Job, lane: int, totals: Totals, letters: list[Contents], nodes: NodeFacts
) -> signals.Signals:
    """The signals of the nodes whose last state these letters hold."""
    names = (topic(lane, signal) for signal in signals.signals_of(job.stats))
    states = [State(opened(name, letters), totals[name]) for name in names]
    return signals.finish(states, nodes, job.stats)


class _Desk:
    """Takes each signal's state in turn, and keeps only what travels to the following round."""

    def __init__(self, home: int, inbox: Inbox, following: Turn | None) -> None:
        self.home, self.roster, self.following = home, inbox[ROSTER][home], following
        self.views = {name: view for name, view, _ in following.topics()} if following else {}
        self.state: Contents = {}
        self.shown: Contents = {}

    def nodes(self, view: int) -> NodeFacts:
        return NodeFacts(self.roster[f"degree/{view}"])

    def put(self, name: str, signal: Signal, state: State) -> None:
        self.state |= enclose(name, state.rows)
        if self.following is not None and name in self.views:
            nodes = self.nodes(self.views[name])
            self.shown |= enclose(name, signal.show(state, nodes, self.following.now))

    def letters(self) -> Iterator[Letter]:
        yield Letter(STATE, self.home, self.state)
        if self.shown:
            yield from _to_blocks(SHOWN, self.roster, self.shown)


def at_home(nodes: Array) -> Array:
    """From their numbers in the whole graph, those that nodes have in their own homes."""
    return nodes & 0xFFFFFFFF


def _in_whole(home: int, nodes: Array) -> Array:
    return nodes.astype(np.int64) + (home << 32)


def _places(roster: Contents) -> list[Array]:
    return [roster[f"places/{index}"] for index in range(len(roster["blocks"]))]


def _to_blocks(tray: str, roster: Contents, contents: Contents) -> Iterator[Letter]:
    for block, place in zip(roster["blocks"], _places(roster), strict=True):
        yield Letter(tray, int(block), {name: it.take(place, 0) for name, it in contents.items()})
