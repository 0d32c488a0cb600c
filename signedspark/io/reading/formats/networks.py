"""Formats made for networks: SIF, and through NetworkX, GraphML, GML and GEXF."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from signedspark.errors import InputError
from signedspark.io.reading.adapters import from_networkx
from signedspark.io.reading.batches import Batch, Piece, convert
from signedspark.io.reading.columns import Columns
from signedspark.io.reading.formats.reader import Document
from signedspark.io.reading.names import has_names, is_sign_name, named_ends
from signedspark.io.reading.options import Request
from signedspark.io.reading.sample import first_lines
from signedspark.io.reading.signs import is_sign
from signedspark.io.reading.text.dialect import Layout
from signedspark.io.reading.text.encoding import decode_utf8

SIF = Columns(("source", "interaction", "target"), 0, 2, 1)
_NUMPY_SCALAR = re.compile(r"(?<=': )(?:np\.\w+\((.*?)\)|np\.(True|False)_|(nan))(?=[,}])")


def sif_layout(source: str, block: bytes, request: Request) -> Layout | None:
    """SIF has no header, but exports add one. None if it shows a table of other columns."""
    layout, options = Layout(source, "sif", SIF), request.options
    lines = [line.decode("utf-8", "replace") for line in first_lines(block)]
    rows = [(at, fields) for at, line in enumerate(lines, 1) if (fields := _sif_fields(line))]
    if not rows or options.header is False:
        return layout
    (line, first), rest = rows[0], [fields for _, fields in rows[1:]]
    middle = "".join(first[1:2])
    unique = not is_sign(middle, options) and all(middle not in row[1:2] for row in rest)
    if not (options.header or (unique and (has_names(first, request) or is_sign_name(middle)))):
        return layout
    if len(first) != 3 or named_ends(first) not in ((0, 2), (None, None)):
        return None
    return layout._replace(skip_lines=line, header=True)


def sif_pieces(blocks: Iterator[bytes], layout: Layout, request: Request) -> Iterator[Piece]:
    """Lines of ``source interaction target...``; a line of one node has no edge.

    Names may hold spaces only where tabs separate the fields.
    """
    source, done = layout.source, 0
    for block in blocks:
        decode_utf8(block, source)  # Lines are split as bytes, since text has more line ends.
        lines = [line.decode() for line in block.splitlines()]
        rows, places, comments = [], [], 0
        tabbed = 2 * block.count(b"\t") > 3 * len(lines)
        for place, line in enumerate(lines):
            fields = _sif_fields(line, tabbed) if done + place >= layout.skip_lines else []
            comments += not fields and line.lstrip().startswith(("#", "%"))
            for target in fields[2:] or [""] * (len(fields) == 2):
                rows.append((fields[0], fields[1], target))
                places.append(place)
        cells = {i: pa.array([row[i] for row in rows], pa.string()) for i in range(3)}
        quote = [lines[place] for place in places].__getitem__
        piece = convert(Batch(source, cells, np.array(places) + done + 1, quote), SIF, request)
        yield piece._replace(tally=piece.tally._replace(comments=comments))
        done += len(lines)


def _sif_fields(line: str, tabbed: bool = False) -> list[str]:
    if re.match(r"\s*[#%](\s|$)", line):
        return []
    fields = [field.strip() for field in line.split("\t") if field.strip()]
    return fields if len(fields) > 2 or (tabbed and len(fields) < 2) else line.split()


def parse_network(source: str, format: str, content: bytes, request: Request) -> Document:
    """The edges or the nodes of a file that NetworkX reads, with their attributes as columns."""
    import networkx as nx

    parsers = {
        "graphml": lambda: _parse_graphml(content),
        "gexf": lambda: _with_spells(_with_unit_weights(nx.read_gexf(io.BytesIO(content)))),
        "gml": lambda: _parse_gml(content.decode()),
        "edgelist": lambda: _parse_edgelist(content.decode()),
    }
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            graph = parsers[format]()
    except Exception as error:  # These parsers let every kind of error through on damaged input.
        cause = str(error)[:200] or type(error).__name__
        raise InputError(
            f"{source} cannot be read as {format} ({cause}); "
            "check that it is whole, or export its edges as CSV"
        ) from None
    return from_networkx(graph, source, request, drop=("id", "key", "networkx_key"))


def _parse_gml(text: str) -> Any:
    import networkx as nx

    # NetworkX refuses a repeated pair unless the file declares a multigraph, and few writers do.
    text = re.sub(r"\bmultigraph\s+[01]\b", "", text, count=1)
    text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
    graph = nx.parse_gml(text.encode("ascii", "xmlcharrefreplace").decode(), label="id")
    return _with_labels(graph)


def _parse_graphml(content: bytes) -> Any:
    import networkx as nx

    graph = nx.read_graphml(io.BytesIO(content), force_multigraph=True)
    for _, _, attributes in graph.edges(data=True):
        attributes.update(graph.graph.get("edge_default", {}) | attributes)
    # igraph and yEd number the nodes n0, n1, ... and keep their names in an attribute.
    return _with_labels(graph) if all(re.fullmatch("n[0-9]+", node) for node in graph) else graph


def _with_labels(graph: Any) -> Any:
    """The graph with its nodes' labels as their ids, if each has one of its own."""
    import networkx as nx

    for key in ("label", "name"):
        labels = {node: str(label) for node, label in graph.nodes(data=key) if label is not None}
        if len(set(labels.values())) == len(graph):
            return nx.relabel_nodes(graph, labels)
    return graph


def _with_unit_weights(graph: Any) -> Any:
    """GEXF leaves out a weight of 1."""
    edges = [attributes for _, _, attributes in graph.edges(data=True)]
    if any("weight" in attributes for attributes in edges):
        for attributes in edges:
            attributes.setdefault("weight", 1.0)
    return graph


def _with_spells(graph: Any) -> Any:
    """GEXF lists the periods in which an edge exists. Each becomes an edge, with its ``start``."""
    import networkx as nx

    edges = list(graph.edges(data=True))
    if not any("spells" in attributes for _, _, attributes in edges):
        return graph
    graph = nx.create_empty_copy((nx.MultiDiGraph if graph.is_directed() else nx.MultiGraph)(graph))
    for src, dst, attributes in edges:
        for start, end in attributes.pop("spells", [map(attributes.get, ("start", "end"))]):
            graph.add_edges_from([(src, dst, attributes | {"start": start, "end": end})])
    return graph


def _parse_edgelist(text: str) -> Any:
    """Lines such as ``1 2 {'weight': -1}``, which ``networkx.write_edgelist`` writes."""
    import networkx as nx

    lines = [line for line in text.splitlines() if line.strip() and not re.match(r"#\s", line)]
    lines = [_NUMPY_SCALAR.sub(_as_literal, line) for line in lines]
    mark = lines[0].partition("{")[0][-1].strip(" ") or None
    graph = nx.parse_edgelist(lines, comments=None, delimiter=mark, create_using=nx.MultiDiGraph)
    if cut := [line for line in lines if len(line.split(mark)) < 3]:
        raise ValueError(f"the line {cut[0]!r} is not an edge with attributes")
    return graph


def _as_literal(scalar: re.Match[str]) -> str:
    """NumPy 2 writes ``np.float64(1.0)``, which NetworkX cannot read back."""
    value = scalar[scalar.lastindex or 0]
    return "None" if value == "nan" else value
