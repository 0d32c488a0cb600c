"""CSV output, and queries.csv on its way through a spreadsheet."""

import csv
import io

import pyarrow as pa
import pytest

from signedspark.errors import InputError
from signedspark.io.reading.answers import read_answers
from signedspark.io.reading.options import ReadOptions
from signedspark.io.sheets import queries_csv, suggestion_ids
from signedspark.io.spreadsheet import write_csv
from tests.io.reading.helpers import read, write
from tests.io.reading.samples import workbook

PLAN = "0123456789"
HOSTILE = [
    "=1+1",
    "+a",
    "-b",
    "@c",
    " =d",
    "\te",
    "'=f",
    "''-g",
    "'h",
    "# i",
    'j"\r\n,k',
    " l ",
    "007",
    "Zoë",
]


def sheet(ids=None):
    """queries.csv as the rows that a spreadsheet shows."""
    src, dst = pa.array(HOSTILE), pa.array(["SEPT2"] * len(HOSTILE))
    ids = ids(src, dst) if ids else [f"q{PLAN}-{i + 1}" for i in range(len(src))]
    text = queries_csv(pa.table({"query_id": ids, "src": src, "dst": dst}))
    return list(csv.reader(io.StringIO(text.removeprefix("\ufeff"), newline="")))


def save(folder, rows, separator=",", encoding="utf-8"):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return write(folder, text.getvalue().encode(encoding), "queries.csv")


def answers(source, plan=PLAN, **options):
    return read_answers(source, ReadOptions(**options), plan)


def by_query(found):
    return {row["query_id"]: row["weight"] for row in found.by_query.to_pylist()}


def test_no_cell_of_the_queries_is_a_formula():
    header, *rows = sheet()
    assert header == ["query_id", "src", "dst", "sign"]
    assert len(rows) == len(HOSTILE)
    assert not any(cell.lstrip(" ").startswith(tuple("=+-@\t\r")) for row in rows for cell in row)


def test_csv_output_is_safe_and_reads_back_whole(tmp_path):
    table = pa.table({"src": HOSTILE, "dst": HOSTILE[::-1], "=note": HOSTILE})
    with (tmp_path / "out.csv").open("wb") as stream:
        write_csv(table, stream)
    with (tmp_path / "out.csv").open(newline="", encoding="utf-8") as stream:
        assert not any(cell.startswith(tuple("=+-@")) for row in csv.reader(stream) for cell in row)
    assert read(tmp_path / "out.csv", signs="ignored", keep_columns=True).table.equals(table)


def test_csv_holds_any_type_and_leaves_numbers_alone():
    columns = {
        "n": [-1],
        "tags": [["a"]],
        "raw": [b"\xff"],
        "kind": pa.array(["=x"]).dictionary_encode(),
    }
    write_csv(pa.table(columns), stream := io.BytesIO())
    assert stream.getvalue().decode().splitlines()[1] == '-1,"[""a""]","ff","\'=x"'


@pytest.mark.parametrize("form", [(",", "utf-8-sig"), (";", "cp1252"), ("\t", "utf-16"), "xlsx"])
def test_answers_survive_rewritten_ids_sorting_and_any_separator(tmp_path, form):
    header, *rows = sheet()
    signs = ["1", "-1", ""] * 5
    filled = [
        [row[0].upper(), "#NAME?", "2-Sep", sign] for row, sign in zip(rows, signs, strict=False)
    ]
    filled = [header, *filled[::-1], filled[0]]
    path = (
        write(tmp_path, workbook(A=filled), "q.xlsx")
        if form == "xlsx"
        else save(tmp_path, filled, *form)
    )
    expected = {row[0]: float(sign) for row, sign in zip(rows, signs, strict=False) if sign}
    assert by_query(answers(path)) == expected


def test_answers_need_only_the_id_and_the_sign(tmp_path):
    rows = [["Answer", "Query ID"], ["+", f"q{PLAN}-2"], ["", f"q{PLAN}-1"]]
    found = answers(save(tmp_path, rows))
    assert by_query(found) == {f"q{PLAN}-2": 1}
    assert found.warnings == []


def test_a_header_sorted_among_the_rows_loses_no_answer(tmp_path):
    header, *rows = sheet()
    filled = [[*row[:3], "-1" if i % 2 else ""] for i, row in enumerate(rows)]
    assert len(answers(save(tmp_path, [*filled, header])).by_query) == len(rows) // 2


def test_an_untouched_file_has_no_answers(tmp_path):
    found = answers(save(tmp_path, sheet()))
    assert (len(found.by_query), len(found.by_pair), found.report["blank"]) == (0, 0, len(HOSTILE))


def test_suggestions_carry_their_own_pairs(tmp_path):
    header, *rows = sheet(suggestion_ids)
    path = save(tmp_path, [header, *([row[0], "?", "?", "-"] for row in rows), ["", "x", "y", "+"]])
    pairs = answers(path, plan=None).by_pair.to_pydict()
    assert pairs["src"] == [*HOSTILE, "x"]
    assert pairs["dst"] == ["SEPT2"] * len(HOSTILE) + ["y"]
    assert pairs["weight"] == [-1] * len(HOSTILE) + [1]


def test_suggested_integer_ids_come_back_as_integers():
    table = pa.table({"query_id": suggestion_ids(pa.array([-7]), pa.array([2**62])), "sign": [1]})
    assert answers(table).by_pair.to_pylist() == [{"src": -7, "dst": 2**62, "weight": 1}]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["qabcdefabcd-1", "1"]], "another plan"),
        ([[f"q{PLAN}-1", "1"], [f"q{PLAN}-1", "-1"]], f"contradictory.*q{PLAN}-1"),
        ([["17", "1"]], "'17' is damaged"),
        ([["s-g77vgrkqkqziv5eaxy", "1"]], "is damaged"),
        ([["", "1"]], "no query_id"),
        ([[f"q{PLAN}-1", "1"], [f"q{PLAN}-2", "0"]], "--positive and --negative"),
        ([[f"q{PLAN}-1", "perhaps"]], "line 2: sign 'perhaps'"),
    ],
)
def test_answers_that_cannot_be_trusted_are_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        answers(save(tmp_path, [["query_id", "sign"], *rows]))


def test_a_plans_answers_need_their_plan(tmp_path):
    with pytest.raises(InputError, match="predict"):
        answers(save(tmp_path, [["query_id", "sign"], [f"q{PLAN}-1", "1"]]), plan=None)


@pytest.mark.parametrize(
    "text", ["src,dst,sign\n1,2,1\n", "1 2 1\n", "*Vertices 2\n*Arcs\n1 2 1\n"]
)
def test_a_table_of_edges_is_not_answers(tmp_path, text):
    assert answers(write(tmp_path, text)) is None
    assert answers(write(tmp_path, "a 1 b\n", "x.sif")) is None
