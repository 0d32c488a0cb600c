"""Random graphs in random forms, and random damage."""

import csv
import gzip
import io
import random

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from signedspark.errors import InputError
from signedspark.io.reading import limits
from signedspark.io.reading.answers import read_answers
from signedspark.io.reading.options import ReadOptions
from signedspark.io.reading.text import tokenizer
from tests.io.reading.helpers import read, triples, write
from tests.io.reading.samples import FILES, MARKET

ODD_IDS = [
    "NA",
    "007",
    "7",
    "SEPT2",
    "a#b",
    "9" * 20,
    "Ann Lee",
    "Lee, Ann",
    'a "b"',
    "Zoë",
    "李",
    "x;y",
]
SIGNS = [
    ("1", "-1"),
    ("+1", "-1.0"),
    ("+", "-"),
    ("true", "FALSE"),
    ("1", "\u22121"),
    ("trust", "distrust"),
]
HEADERS = [("src", "dst", "sign"), ("Source", "Target", "Weight"), ("FROM", "TO", "rating")]


def random_file(rng):
    """A random graph, and its bytes in a random ordinary form, written by Python's csv module."""
    pool = rng.choice([range(50), range(10**15, 10**15 + 9), [f"n{i}" for i in range(30)], ODD_IDS])
    edges = [(*rng.sample(pool, 2), rng.choice((1, 1, -1, 0))) for _ in range(rng.randint(3, 40))]
    if pool is ODD_IDS:
        edges.append(("NA", "7", 1))
    edges.insert(0, (*edges[0][:2], -1))
    separator, end = rng.choice(",;\t| "), rng.choice(["\n", "\r\n", "\r"])
    spelled = dict(
        zip((1, -1, 0), (*rng.choice(SIGNS), "0" if separator == " " else ""), strict=True)
    )
    rows = [[a, b, spelled[sign]] for a, b, sign in edges]
    header = list(rng.choice(HEADERS)) if rng.random() < 0.6 else None
    if rng.random() < 0.3:
        rows = [[*row, 1_400_000_000 + i] for i, row in enumerate(rows)]
        header = header and [*header, "time"]
    if header:
        order = rng.sample(range(len(header)), len(header))
        rows = [[row[i] for i in order] for row in [header, *rows]]

    text = io.StringIO()
    text.write(
        rng.choice(["", "", f"# exported, 2024{end}", f"% a{end}%{end}", f"Network{end}{end}"])
    )
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC])
    writer = csv.writer(text, delimiter=separator, lineterminator=end, quoting=quoting)
    for row in rows:
        writer.writerow(row)
        text.write(rng.choices(["", end, f"# note{end}"], [20, 1, 1])[0])
    content = text.getvalue().removesuffix(rng.choice(["", end]))
    data = content.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    return edges, gzip.compress(data) if rng.random() < 0.2 else data


def test_random_graphs_in_random_forms_read_back_equal(tmp_path, monkeypatch):
    for seed in range(400):
        rng = random.Random(seed)
        monkeypatch.setattr(limits, "BLOCK_BYTES", rng.choice([64, 257, 1 << 20]))
        edges, content = random_file(rng)
        assert triples(read(write(tmp_path, content))) == edges, f"seed {seed}"


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.lists(st.text('ab1,;"\n\r é#', max_size=5), min_size=3, max_size=3), max_size=5),
    st.sampled_from(",;\t "),
)
def test_the_tokenizer_undoes_pythons_csv_writer(rows, separator):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=csv.QUOTE_ALL).writerows(rows)
    records = tokenizer.split(text.getvalue().encode(), separator, range(3))
    assert records.cells().to_pylist() == [cell for row in rows if any(row) for cell in row]
    assert records.lines == len(text.getvalue().encode().splitlines())


PIECES = [
    b'"',
    b",",
    b"\t",
    b" ",
    b"\n",
    b"\r",
    b"#",
    b"%",
    b"\0",
    b"\xff",
    b"\xc3",
    b"-",
    b"{",
    b"*",
    b"9" * 30,
    b"src",
]
SEEDS = [
    *FILES.items(),
    ("x.mtx", MARKET),
    ("x.mtx", b"%%MatrixMarket matrix array real symmetric\n2 2\n0\n-1\n0\n"),
    (
        "queries.csv",
        b"query_id,src,dst,sign\nq0123456789-1,a,b,1\n,c,d,-1\ns-g77vgrkqkqziv5eawy,,,1\n",
    ),
]


def damage(rng, content):
    content = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(content) + 1)
        span = slice(at, at + rng.choice([0, 0, 1, 1, 5, len(content)]))
        content[span] = rng.choice(
            [b"", rng.choice(PIECES), rng.randbytes(1), content[at // 2 : at]]
        )
    return bytes(content)


def fuzz_once(seed, folder):
    rng = random.Random(seed)
    name, content = rng.choice(SEEDS) if rng.random() < 0.5 else ("x.txt", random_file(rng)[1])
    path = write(folder, damage(rng, content), name)
    options = {
        "skip_bad_rows": rng.random() < 0.5,
        "header": rng.choice([None] * 6 + [True, False]),
    }
    try:
        if name == "queries.csv":
            read_answers(path, ReadOptions(**options), "0123456789")
            return "answers"
        signs = rng.choice(["required", "optional", "ignored"])
        result = read(path, signs, keep_columns=rng.random() < 0.3, **options)
    except InputError as error:
        assert name in str(error)
        return "refused"
    table = result.table
    table.validate(full=True)
    assert table["src"].type == table["dst"].type in (pa.int64(), pa.string())
    assert table["src"].null_count == table["dst"].null_count == 0
    assert len(table) == result.report["rows"] > 0
    return "read"


@pytest.mark.parametrize("first", [0, 500])
def test_damaged_files_give_rows_or_an_error_that_names_them(tmp_path, first):
    outcomes = {fuzz_once(seed, tmp_path) for seed in range(first, first + 500)}
    assert {"read", "refused"} <= outcomes
