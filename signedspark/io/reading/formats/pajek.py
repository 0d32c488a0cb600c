"""Pajek's networks and projects.

NetworkX passes over lists, second modes and further relations, and merges vertices of one label.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from signedspark.errors import InputError
from signedspark.io.reading.formats.relations import Relation
from signedspark.io.reading.options import ReadOptions
from signedspark.io.reading.signs import is_sign

_TOKEN = re.compile(r'"([^"]*)"|\[[-\d,* ]*\]|(\S+)')  # Brackets hold the times of an edge.
_HEADING = re.compile(r'(?::\s*(\d+))?\s*(?:"([^"]*)")?')
_ABOUT_VERTICES = ("partition", "vector", "permutation", "cluster", "hierarchy")
_EDGES = ("arcs", "edges", "arcslist", "edgeslist", "matrix")


class _Section(NamedTuple):
    kind: str
    heading: str  # What follows the kind on its line.
    lines: list[tuple[int, str]]


def parse(source: str, text: str) -> list[Relation]:
    """Every relation of every network. Partitions and vectors are passed over."""
    networks, aside = [_Network("")], False
    for section in _sections(text):
        if section.kind == "network":
            networks.append(_Network(section.heading.strip('"')))
        if section.kind in ("network", *_ABOUT_VERTICES):
            aside = section.kind != "network"
        elif section.kind == "vertices" and not aside:
            networks += [_Network("")] * bool(networks[-1].count)
            networks[-1].read_vertices(source, section)
        elif section.kind in _EDGES:
            networks[-1].read_edges(source, section)
        elif section.kind not in ("vertices", "description"):
            raise InputError(
                f"{source}: Pajek has no section *{section.kind}; correct or delete it"
            )
    filled = [(n, [r for r in n.relations.values() if r.edges]) for n in networks]
    filled = [(network, relations) for network, relations in filled if relations]
    for number, (network, relations) in enumerate(filled, 1):
        for relation in relations:
            if len(filled) > 1:
                own = f"/{relation.name}" if len(relations) > 1 else ""
                relation.name = (network.name or str(number)) + own
            elif len(relations) == 1 and relation.name == "1":
                relation.name = network.name or "1"
    return [relation for _, relations in filled for relation in relations]


class _Network:
    """One network, as far as it has been read."""

    def __init__(self, name: str) -> None:
        self.name, self.count, self.first_mode = name, 0, 0
        self.labels: dict[int, str] = {}
        self.numbers: dict[str, int] = {}
        self.relations: dict[str, Relation] = {}

    def read_vertices(self, source: str, section: _Section) -> None:
        sizes = re.match(r"(\d{1,18})(?:\s+(\d{1,18}))?", section.heading)
        if sizes is None:
            raise InputError(f"{source}: *Vertices must be followed by their number")
        self.count, self.first_mode = int(sizes[1]), int(sizes[2] or 0)
        for number, line in section.lines:
            vertex, label, *_ = *_tokens(line), "", ""
            if not re.fullmatch("[0-9]{1,18}", vertex):
                raise _fault(source, number, line, "a vertex")
            self.labels[int(vertex)], self.numbers[label] = label, int(vertex)

    def read_edges(self, source: str, section: _Section) -> None:
        key, name = _HEADING.findall(section.heading)[0]
        if section.kind == "matrix":
            filled = sum(bool(relation.edges) for relation in self.relations.values())
            self._read_matrix(source, section, self._relation(key or str(filled + 1), name))
            return
        relation = self._relation(key or name or "1", name)
        for number, line in section.lines:
            tokens, into = _tokens(line), relation
            if tokens and re.fullmatch(r"\d+:", tokens[0]):  # The line names its own relation.
                into = self._relation(tokens.pop(0)[:-1], "")
            try:
                into.edges += self._listed(tokens) if "list" in section.kind else self._edge(tokens)
            except (KeyError, ValueError):
                raise _fault(source, number, line, "an edge between its vertices") from None

    def _relation(self, key: str, name: str) -> Relation:
        first_mode = self.first_mode if self.first_mode < self.count else 0
        relation = self.relations.setdefault(key, Relation(key, self.labels, first_mode))
        relation.name = name or relation.name
        return relation

    def _vertex(self, token: str) -> int:
        if token.isdecimal() and (1 <= int(token) <= self.count or int(token) in self.labels):
            return int(token)
        return self.numbers[token]

    def _edge(self, tokens: list[str]) -> list[tuple[int, int, dict[str, str]]]:
        src, dst, *rest = tokens
        weight = {}
        if rest and (len(rest) % 2 or not rest[0].isalpha()):
            weight = {"weight": rest.pop(0)}
            if not is_sign(weight["weight"], ReadOptions()):
                raise ValueError(weight)
        attributes = dict(zip(rest[::2], rest[1::2], strict=False))
        return [(self._vertex(src), self._vertex(dst), attributes | weight)]

    def _listed(self, tokens: list[str]) -> list[tuple[int, int, dict[str, str]]]:
        """A minus before a neighbour makes the edge negative."""
        src, *others = tokens
        return [
            (
                self._vertex(src),
                self._vertex(dst.lstrip("-")),
                {"weight": "-1"} if dst.startswith("-") else {},
            )
            for dst in others
        ]

    def _read_matrix(self, source: str, section: _Section, relation: Relation) -> None:
        rows = range(1, (relation.first_mode or self.count) + 1)
        columns = range(relation.first_mode + 1, self.count + 1)
        cells = [cell for _, line in section.lines for cell in line.split()]
        if len(cells) != len(rows) * len(columns):
            raise InputError(
                f"{source} is truncated or edited: a matrix of {len(rows):,} rows and "
                f"{len(columns):,} columns has {len(cells):,} cells"
            )
        relation.add_cells(itertools.product(rows, columns), cells)


def _sections(text: str) -> Iterator[_Section]:
    section = _Section("description", "", [])
    for number, line in enumerate(map(str.strip, re.split("\r\n|\r|\n", text)), 1):
        if heading := re.fullmatch(r"\*([A-Za-z]+)\s*(.*)", line):
            yield section
            section = _Section(heading[1].lower(), heading[2], [])
        elif line[:1] not in ("", "%", "#"):
            section.lines.append((number, line))
    yield section


def _tokens(line: str) -> list[str]:
    found = (match[2] or match[1] for match in _TOKEN.finditer(line))
    return [token for token in found if token is not None]


def _fault(source: str, number: int, line: str, what: str) -> InputError:
    return InputError(f"{source} line {number}: {line[:200]!r} is not {what}; correct or delete it")
