"""What Pajek and UCINET share: numbered vertices with labels, and several relations on them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import pyarrow as pa

from signedspark.errors import InputError
from signedspark.io.reading.formats.reader import Document, choose_part
from signedspark.io.reading.options import ReadOptions
from signedspark.io.reading.signs import weight_of


@dataclass
class Relation:
    """Edges between vertices that are numbered from 1, the second mode after the first."""

    name: str
    labels: dict[int, str]
    first_mode: int  # Its number of vertices, or 0 if there is only one mode.
    restarts: bool = False  # Whether the file itself counts the second mode from 1.
    edges: list[tuple[int, int, dict[str, str]]] = field(default_factory=list)

    def add_cells(self, places: Iterable[tuple[int, int]], cells: Iterable[str]) -> None:
        """An edge for each cell of a matrix that is not zero or missing."""
        filled = zip(places, cells, strict=False)
        self.edges += [(*place, {"weight": cell}) for place, cell in filled if _is_edge(cell)]


def as_document(source: str, relations: Sequence[Relation], options: ReadOptions) -> Document:
    """The relation that ``--sheet`` names, with labels as ids where they tell vertices apart."""
    names = [relation.name for relation in relations]
    if not relations:
        return Document(pa.table({}))
    relation = relations[choose_part(source, "relation", names, options.sheet)]
    first_mode = 0 if options.bipartite is False else relation.first_mode
    pairs = [edge[:2] for edge in relation.edges]
    if first_mode:
        pairs = [_across_modes(source, pair, first_mode) for pair in pairs]
    ends = {"src": [pair[0] for pair in pairs], "dst": [pair[1] for pair in pairs]}

    def name(end: int) -> tuple[bool, str]:
        second = 0 < first_mode < end
        number = end - first_mode * (second and relation.restarts)
        return second, relation.labels.get(end) or str(number)

    named = {end: name(end) for side in ends.values() for end in side}
    uses = Counter(named.values())
    repeated = [label for (_, label), count in uses.items() if count > 1]
    ids = {end: f"{it[1]} ({end})" if uses[it] > 1 else it[1] for end, it in named.items()}
    columns: dict[str, list[str | None]] = {
        role: [ids[end] for end in side] for role, side in ends.items()
    }
    for key in dict.fromkeys(key for *_, values in relation.edges for key in values):
        unsaid = "1" if key == "weight" else None  # Both formats leave out a weight of 1.
        columns.setdefault(key, [values.get(key, unsaid) for *_, values in relation.edges])
    table = pa.table({key: pa.array(values, pa.string()) for key, values in columns.items()})
    details = {"sheet": relation.name if len(names) > 1 else None, "two_mode": first_mode > 0}
    warnings = [
        f"{source}: {len(repeated):,} label(s), such as {label!r}, belong to several vertices, "
        "so their ids have the vertex's number in brackets"
        for label in repeated[:1]
    ]
    return Document(table, details, warnings)


def _across_modes(source: str, pair: tuple[int, int], first_mode: int) -> tuple[int, int]:
    """An edge from the first mode to the second, whichever way it is written."""
    src, dst = sorted(pair)
    if not src <= first_mode < dst:
        raise InputError(
            f"{source} declares two modes, but joins vertices {src} and {dst}, which are of one; "
            "correct that, or pass --no-bipartite"
        )
    return src, dst


@lru_cache(maxsize=1024)
def _is_edge(cell: str) -> bool:
    return weight_of(cell, ReadOptions()) != 0
