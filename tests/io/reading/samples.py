"""The same small graph in every format, written by that format's own library where it has one."""

import bz2
import datetime as dt
import gzip
import io
import json
import lzma
import tarfile
import zipfile
from decimal import Decimal

import networkx as nx
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

from tests.io.reading.helpers import NAMED, lines

CSV = ("source,target,sign\n" + lines(NAMED)).encode()
TABLE = pa.table(list(map(list, zip(*NAMED, strict=True))), names=["source", "target", "weight"])
GRAPH = nx.DiGraph([(a, b, {"weight": w}) for a, b, w in NAMED])


def saved(writer):
    out = io.BytesIO()
    writer(out)
    return out.getvalue()


def zipped(members):
    def write(out):
        with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return saved(write)


def tarred(members, mode="w:bz2"):
    def write(out):
        with tarfile.open(fileobj=out, mode=mode) as archive:
            for name, content in members.items():
                info = tarfile.TarInfo(name)
                info.size = len(content)
                archive.addfile(info, io.BytesIO(content))

    return saved(write)


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def feather(out):
    with pa.ipc.new_file(out, TABLE.schema) as writer:
        writer.write_table(TABLE)


FILES = {
    "edges.csv": CSV,
    "edges.csv.gz": gzip.compress(CSV),
    "misnamed.txt": gzip.compress(CSV),
    "edges.csv.bz2": bz2.compress(CSV),
    "edges.csv.xz": lzma.compress(CSV),
    "edges.csv.zst": pa.compress(CSV, "zstd", asbytes=True),
    "edges.zip": zipped({"edges.csv": CSV, "README.txt": "Hello", "__MACOSX/._edges.csv": "\0"}),
    "konect.tar.bz2": tarred({"x/out.x": CSV, "x/meta.x": b"name: x", "x/README.x": b"Hello"}),
    "edges.parquet": saved(lambda out: pq.write_table(TABLE, out)),
    "edges.feather": saved(feather),
    "edges.jsonl": "".join(json.dumps(row) + "\n" for row in TABLE.to_pylist()).encode(),
    "records.json": json.dumps(TABLE.to_pylist(), indent=1).encode(),
    "links.json": json.dumps({"nodes": [], "links": TABLE.to_pylist()}).encode(),
    "edges.xlsx": workbook(
        Edges=[["Survey"], [], [None, "From", "To", "Sign"], *([None, *e] for e in NAMED)]
    ),
    "edges.sif": b"ann activates bob\nbob inhibits cy\nlonely\ncy + ann\nann -1 dee\n",
    "edges.graphml": saved(lambda out: nx.write_graphml(GRAPH, out)),
    "edges.gexf": saved(lambda out: nx.write_gexf(GRAPH, out)),
    "edges.gml": saved(lambda out: nx.write_gml(GRAPH, out)),
    "edges.net": saved(lambda out: nx.write_pajek(GRAPH, out)),
    "edges.edgelist": saved(lambda out: nx.write_edgelist(GRAPH, out)),
    "matrix.csv": b",ann,bob,cy,dee\nann,0,1,0,-1\nbob,,x,-1,\ncy,1,0,0,0\ndee,0,0,0,0\n",
    "matrix.txt": b"ann bob cy dee\nann 0 1 0 -1\nbob 0 0 -1 0\ncy 1 0 0 0\ndee 0 0 0 0\n",
}
MARKET = b"%%MatrixMarket matrix coordinate real general\n%\n4 4 4\n1 2 1\n2 3 -1\n3 1 1\n1 4 -1\n"


NOON = dt.datetime(2024, 1, 31, 12, 0, 0, 250_000)
TYPED = pa.table(
    {
        "src": [1, 2, 3],
        "dst": [2, 3, 1],
        "sign": [1, -1, 1],
        "when": [NOON, NOON + dt.timedelta(1), dt.datetime(1969, 12, 31)],
        "size": pa.array([0.1, None, -3], pa.float32()),
        "paid": [True, False, None],
        "born": [dt.date(1970, 1, 3), None, dt.date(1970, 1, 1)],
        "kind": pa.array(["red", "7", None]),
        "price": [Decimal("1.10"), Decimal("2.30"), None],
    }
)
FEATURES = TYPED.column_names[4:]
