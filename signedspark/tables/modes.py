"""The borders of a two-mode run: ids gain their mode on the way in, and lose it on the way out."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import pyarrow as pa
import pyarrow.compute as pc

from signedspark.engines.protocol import Engine
from signedspark.errors import InputError
from signedspark.io.folders import PRODUCTS
from signedspark.report.sections import Line, Report
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.tagging import MODES, EdgeColumns

T = TypeVar("T")

_EDGE = EdgeColumns()
_STEP = EdgeColumns(turned="reversed")
_EDGES_OF = {
    "plan": (_EDGE, EdgeColumns("pivot_src", "pivot_dst", "pivot_reversed")),
    "certificate": (_STEP,),
    "witness": (_STEP,),
}
"""The tables in which an edge may run from the second mode to the first, and that matters."""


class Modes:
    """Whether a run's graph has two modes. With one, everything passes as it is.

    The flag decides, or else a stored plan or model, or else the first edges that are read.
    """

    def __init__(self, flag: bool | None, engine: Callable[[], Engine]) -> None:
        self._two, self._engine = flag, engine
        self._known: list[Frame] = []  # the tagged ids that came in, as src and dst
        self._met_text = self._met_long = False
        self._inferred = False  # a table of nodes had no `mode`, so some may be held in both

    @property
    def two(self) -> bool:
        return bool(self._two)

    def notice(self, declared: bool) -> None:
        """Take in whether a source of edges says that it has two modes."""
        self._two = declared if self._two is None else self._two

    def recall(self, report: Report) -> Report:
        """Take in how a plan or a model was made, and tag the edges that its report lists."""
        two, command = report.get("bipartite", False), report["command"]
        if self._two not in (None, two):
            has, flag = ("two modes", "--no-bipartite") if two else ("one mode", "--bipartite")
            raise InputError(
                f"{flag} was given, but this is {PRODUCTS[command]} of a graph with {has}; "
                f"leave the flag out, or run `{command}` again with it"
            )
        self._two, self._inferred = two, report.get("modes", {}).get("inferred", False)
        return _with_edges(report, "", _tagged_as_needed) if two else report

    def inward(self, frame: Frame, name: str | None = None) -> Frame:
        """Tag a table of ``src`` and ``dst``, or else one of ``id`` and perhaps ``mode``.

        ``name`` is that of a stored table. Nodes without ``mode`` must come after the graph.
        """
        if not self.two:
            return frame
        is_of_nodes = _ids(frame) == ("id",)
        if is_of_nodes and "mode" not in frame.columns:
            frame = self._placed(frame)
        kind = "text" if frame.has_text(_ids(frame)[0]) else frame.id_kind(*_ids(frame))
        self._met_text |= kind == "text"
        self._met_long |= kind == "long"
        frame = _tagged(frame, name, kind != "short")
        if not is_of_nodes:
            self._known.append(frame.select("src", "dst"))
        elif name and not self._inferred:
            self._known.append(frame.select(src="id", dst="id"))
        return frame

    def outward(self, frame: Frame, name: str | None = None) -> Frame:
        """With the user's ids. Edges start in the first mode, and nodes gain ``mode``."""
        if not (self.two and _ids(frame)):
            return frame
        plain = _untagged(frame, name, as_integers=False)
        if not (self._met_long and frame.has_text(_ids(frame)[0])):
            return plain
        # Long integers are text only to hold their tags, unless real text has joined them.
        is_text = self._met_text and plain.id_kind(*_ids(frame)) == "text"
        return plain if is_text else _untagged(frame, name, as_integers=True)

    def outside(self, frame: Frame, name: str, step: Callable[[Frame], Frame]) -> Frame:
        """Take a step, such as writing, with the user's ids, and tag what it gives as before."""
        if not (self.two and _ids(frame)):
            return step(frame)
        return _tagged(step(self.outward(frame, name)), name, frame.has_text(_ids(frame)[0]))

    def report(self, sections: Report) -> Line:
        """These sections with the user's ids, and what there is to say of the modes."""
        if not self.two:
            return dict(sections)
        about: Line = {"inferred": self._inferred}
        if "graph" in sections:
            src, dst = map(self._known[0].count_distinct, MODES)
            if src and dst and src + dst == sections["graph"]["nodes"]:  # cleaning dropped none
                about |= {"src_nodes": src, "dst_nodes": dst}
        return {"bipartite": True, "modes": about, **_with_edges(sections, "", self.outward)}

    def names(self, ids: pa.Array) -> pa.Array:
        """What to call these nodes in a message or a picture, such as ``dst 7``."""
        if not self.two:
            return ids
        nodes = ArrowFrame(pa.table({"id": ids})).untagged(None, as_integers=False).collect()
        return pc.binary_join_element_wise(nodes["mode"], nodes["id"].cast(pa.string()), " ")

    def _placed(self, nodes: Frame) -> Frame:
        self._inferred = True
        known = self._engine().stack(self._known) if self._known[1:] else self._known[0]
        return known.place(nodes)


def _ids(frame: Frame) -> tuple[str, ...]:
    """The columns that say what a row is about, if it is about an edge or a node."""
    return next((it for it in (MODES, ("id",)) if set(it) <= set(frame.columns)), ())


def _edges(frame: Frame, name: str | None) -> tuple[EdgeColumns | None, ...]:
    return _EDGES_OF.get(name or "", (_EDGE,)) if _ids(frame) == MODES else (None,)


def _tagged(frame: Frame, name: str | None, as_text: bool) -> Frame:
    for ends in _edges(frame, name):
        frame = frame.tagged(ends, as_text)
    return frame


def _tagged_as_needed(edges: Frame, name: str) -> Frame:
    return _tagged(edges, name, edges.has_text("src") or edges.id_kind(*MODES) != "short")


def _untagged(frame: Frame, name: str | None, as_integers: bool) -> Frame:
    for ends in _edges(frame, name):
        frame = frame.untagged(ends, as_integers)
    return frame


def _with_edges(part: T, name: str, change: Callable[[Frame, str], Frame]) -> T:
    """A copy of a report's part, in which each list of edges is changed as a table would be."""
    copy: Any = part
    if isinstance(part, dict):
        copy = {key: _with_edges(value, key, change) for key, value in part.items()}
    elif isinstance(part, list) and part and isinstance(part[0], dict) and "src" in part[0]:
        copy = change(ArrowFrame(pa.Table.from_pylist(part)), name).collect().to_pylist()
    return cast(T, copy)
