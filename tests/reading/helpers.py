"""Small conveniences for the reader's tests."""

from signedspark.reading.edges import read_edges
from signedspark.reading.options import ReadOptions
from tests.tables import rows

NAMED = [("ann", "bob", 1.0), ("bob", "cy", -1.0), ("cy", "ann", 1.0), ("ann", "dee", -1.0)]
NUMBERED = [(1, 2, 1.0), (2, 3, -1.0), (3, 1, 1.0), (1, 4, -1.0)]


def write(folder, content, name="edges.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def lines(edges, pattern="{},{},{:g}\n"):
    return "".join(pattern.format(*edge) for edge in edges)


def read(source, signs="required", keep_columns=False, time=None, **options):
    return read_edges(
        source, ReadOptions(**options), signs=signs, keep_columns=keep_columns, time=time
    )


def triples(result):
    return [(row["src"], row["dst"], row["weight"]) for row in rows(result.table)]
