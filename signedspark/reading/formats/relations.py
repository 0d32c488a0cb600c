"""What Pajek and UCINET share: numbered vertices with labels, and several relations on them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import pyarrow as pa

from signedspark.reading.formats.reader import Document, choose_part
from signedspark.reading.options import ReadOptions
from signedspark.reading.signs import weight_of


@dataclass
class Relation:
    """Edges between vertices that are numbered from 1, the second mode after the first."""

    name: str
    labels: dict[int, str]
    two_mode: bool
    edges: list[tuple[int, int, dict[str, str]]] = field(default_factory=list)

    def add_cells(self, places: Iterable[tuple[int, int]], cells: Iterable[str]) -> None:
        """An edge for each cell of a matrix that is not zero or missing."""
        filled = zip(places, cells, strict=False)
        self.edges += [(*place, {"weight": cell}) for place, cell in filled if _is_edge(cell)]


def as_document(source: str, relations: Sequence[Relation], sheet: str | None) -> Document:
    """The relation that ``sheet`` names, with its labels as ids where they tell vertices apart."""
    names = [relation.name for relation in relations]
    if not relations:
        return Document(pa.table({}))
    relation = relations[choose_part(source, "relation", names, sheet)]
    ends = {
        "src": [edge[0] for edge in relation.edges],
        "dst": [edge[1] for edge in relation.edges],
    }
    ids = {end: relation.labels.get(end) or str(end) for side in ends.values() for end in side}
    repeated = [label for label, count in Counter(ids.values()).items() if count > 1]
    shared = set(repeated)
    ids = {end: f"{label} ({end})" if label in shared else label for end, label in ids.items()}
    columns: dict[str, list[str | None]] = {
        role: [ids[end] for end in side] for role, side in ends.items()
    }
    for key in dict.fromkeys(key for *_, values in relation.edges for key in values):
        unsaid = "1" if key == "weight" else None  # Both formats leave out a weight of 1.
        columns.setdefault(key, [values.get(key, unsaid) for *_, values in relation.edges])
    table = pa.table({key: pa.array(values, pa.string()) for key, values in columns.items()})
    details = {"sheet": relation.name if len(names) > 1 else None, "two_mode": relation.two_mode}
    warnings = [
        f"{source}: {len(repeated):,} label(s), such as {label!r}, belong to several vertices, "
        "so their ids have the vertex's number in brackets"
        for label in repeated[:1]
    ]
    return Document(table, details, warnings)


@lru_cache(maxsize=1024)
def _is_edge(cell: str) -> bool:
    return weight_of(cell, ReadOptions()) != 0
