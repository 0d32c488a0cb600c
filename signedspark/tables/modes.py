"""Two modes, such as users and items: a run tags ids as it reads, and untags them as it writes."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar, cast

import pyarrow as pa
import pyarrow.compute as pc

from signedspark.errors import InputError
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.ids import encode
from signedspark.tables.tagging import MODES, EdgeColumns, id_kind, tag_table, untag_table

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

    def __init__(self, flag: bool | None) -> None:
        self._two = flag
        self.known: list[Frame] = []  # the tagged ids that came in, as src and dst
        self._met_text = self._met_long = False
        self.inferred = False  # a table of nodes had no `mode`, so some may be held in both

    @property
    def two(self) -> bool:
        return bool(self._two)

    def notice(self, declared: bool) -> None:
        """Take in whether a source of edges says that it has two modes."""
        self._two = declared if self._two is None else self._two

    def recall(self, report: Any, product: str) -> Any:
        """Take the modes of a ``product``, such as "a plan", and tag the edges in its report."""
        two, command = report.get("bipartite", False), report["command"]
        if self._two not in (None, two):
            has, flag = ("two modes", "--no-bipartite") if two else ("one mode", "--bipartite")
            raise InputError(
                f"{flag} was given, but this is {product} of a graph with {has}; "
                f"leave the flag out, or run `{command}` again with it"
            )
        self._two, self.inferred = two, report.get("modes", {}).get("inferred", False)
        return _with_edges(report, "", _tagged_as_needed) if two else report

    def inward(self, frame: Frame, name: str | None = None) -> Frame:
        """Tag a table of ``src`` and ``dst``, or else one of ``id`` and ``mode``.

        ``name`` is given for a table of a stored plan or model.
        """
        if not self.two:
            return frame
        is_of_nodes = _ids(frame) == ("id",)
        kind = "text" if frame.has_text(_ids(frame)[0]) else id_kind(frame, _ids(frame))
        self._met_text |= kind == "text"
        self._met_long |= kind == "long"
        frame = _tagged(frame, name, kind != "short")
        if not is_of_nodes:
            self.known.append(frame.select("src", "dst"))
        elif name and not self.inferred:
            self.known.append(frame.select(src="id", dst="id"))
        return frame

    def outward(self, frame: Frame, name: str | None = None) -> Frame:
        """With the user's ids. Edges start in the first mode, and nodes gain ``mode``."""
        if not (self.two and _ids(frame)):
            return frame
        plain = _untagged(frame, name, as_integers=False)
        if not (self._met_long and frame.has_text(_ids(frame)[0])):
            return plain
        # Long integers are text only to hold their tags, unless real text has joined them.
        is_text = self._met_text and id_kind(plain, _ids(frame)) == "text"
        return plain if is_text else _untagged(frame, name, as_integers=True)

    def outside(self, frame: Frame, name: str, step: Callable[[Frame], Frame]) -> Frame:
        """Take a step, such as writing, with the user's ids, and tag what it gives as before."""
        if not (self.two and _ids(frame)):
            return step(frame)
        return _tagged(step(self.outward(frame, name)), name, frame.has_text(_ids(frame)[0]))

    def report(self, sections: Mapping[str, Any]) -> dict[str, Any]:
        """These sections with the user's ids, and what there is to say of the modes."""
        if not self.two:
            return dict(sections)
        about: dict[str, Any] = {"inferred": self.inferred}
        if "graph" in sections and self.known[0].in_memory:  # on Spark this would take a shuffle
            src, dst = (len(encode(it)[0]) for it in self.known[0].collect().columns)
            if src + dst == sections["graph"]["nodes"]:  # cleaning dropped none
                about |= {"src_nodes": src, "dst_nodes": dst}
        return {"bipartite": True, "modes": about, **_with_edges(sections, "", self.outward)}

    def names(self, ids: pa.Array) -> pa.Array:
        """What to call these nodes in a message or a picture, such as ``dst 7``."""
        if not self.two:
            return ids
        nodes = untag_table(None, False, pa.table({"id": ids}))
        return pc.binary_join_element_wise(nodes["mode"], nodes["id"].cast(pa.string()), " ")


def _ids(frame: Frame) -> tuple[str, ...]:
    """The columns that say what a row is about, if it is about an edge or a node."""
    return next((it for it in (MODES, ("id",)) if set(it) <= set(frame.columns)), ())


def _edges(frame: Frame, name: str | None) -> tuple[EdgeColumns | None, ...]:
    return _EDGES_OF.get(name or "", (_EDGE,)) if _ids(frame) == MODES else (None,)


def _tagged(frame: Frame, name: str | None, as_text: bool) -> Frame:
    for ends in _edges(frame, name):
        frame = frame.map(partial(tag_table, ends, as_text))
    return frame


def _tagged_as_needed(edges: Frame, name: str) -> Frame:
    return _tagged(edges, name, edges.has_text("src") or id_kind(edges, MODES) != "short")


def _untagged(frame: Frame, name: str | None, as_integers: bool) -> Frame:
    for ends in _edges(frame, name):
        frame = frame.map(partial(untag_table, ends, as_integers))
    return frame


def _with_edges(part: T, name: str, change: Callable[[Frame, str], Frame]) -> T:
    """A copy of a report's part, in which each list of edges is changed as a table would be."""
    copy: Any = part
    if isinstance(part, dict):
        copy = {key: _with_edges(value, key, change) for key, value in part.items()}
    elif isinstance(part, list) and part and isinstance(part[0], dict) and "src" in part[0]:
        copy = change(ArrowFrame(pa.Table.from_pylist(part)), name).collect().to_pylist()
    return cast(T, copy)
