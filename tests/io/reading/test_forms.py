"""Delimited text, in the forms that people and programs write it."""

import pytest

from signedspark.errors import InputError
from signedspark.io.reading import limits
from tests.io.reading.helpers import NAMED, NUMBERED, lines, read, triples, warns, weights, write

REVERSED = "{2:g},{1},{0}\n"

# What stands above the rows, and how a row is written.
FORMS = {
    "bare": ("", "{},{},{:g}\n"),
    "snap": (
        "# Directed graph\n# Nodes: 4 Edges: 4\n# FromNodeId\tToNodeId\tSign\n",
        "{}\t{}\t{:g}\n",
    ),
    "konect": ("% asym signed\n% 4 4 4\n", "{} {} {:g} 1407470400\n"),
    "gephi": ("Source,Target,Type,Id,Label,timeset,Weight\n", "{},{},Directed,7,,,{}\n"),
    "pandas index": (",src,dst,sign\n", "0,{},{},{}\n"),
    "pandas index, odd names": (",who,whom,feeling\n", "0,{},{},{}\n"),
    "pandas index, no names": (",0,1,2\n", "0,{},{},{}\n"),
    "excel hint": ("sep=;\r\nsource;target;sign\r\n", "{};{};{:g}\r\n"),
    "decimal commas": ("", "{};{};{:g},0\n"),
    "decimal commas and spaces": ("", "{} {} {:g},0\n"),
    "old mac": ("source,target,sign\r", "{},{},{:g}\r"),
    "doubled returns": ("src,dst,sign\r\r\n", "{},{},{:g}\r\r\n"),
    "pipes": ("", "{}|{}|{:+g}\n"),
    "aligned": ("", "  {}   {}\t {:g} \n"),
    "aligned with tabs": ("", "{}\t\t{}\t{:g}\n"),
    "space then tab": ("", "{} {}\t{:g}\n"),
    "space after comma": ("source, target, sign\n", "{}, {}, {:g}\n"),
    "all quoted": ('"source","target","sign"\n', '"{}","{}","{:g}"\n'),
    "quoted and spaced": ("", '"{}" "{}" {:g}\n'),
    "title": ("Who trusts whom, 2024 survey\n\nsource,target,sign\n", "{},{},{:g}\n"),
    "padded title": ("Survey;;\n;;\nsource;target;sign\n", "{};{};{:g}\n"),
    "title, no header": ("Survey results\n", "{},{},{:g}\n"),
    "sentence above spaces": ("Votes from one editor to another\n", "{} {} {:g}\n"),
    "title like a header": ("From Ann to Dee\n", "{} {} {:g}\n"),
    "padded comment": ("#comment,,\n", "{},{},{:g}\n"),
    "joined files with marks": ("", "\ufeff{},{},{:g}\n"),
    "metadata": ("Exported,2024-01-02\nRows,4\n\nsource,target,sign\n", "{},{},{:g}\n"),
    "group names": ("Edge,Edge,Value\nsource,target,sign\n", "{},{},{:g}\n"),
    "commented header": ("# weight,to,from\n", REVERSED),
    "tight commented header": ("#target source sign\n", "{1} {0} {2:g}\n"),
    "prose comment": ("# edges to from\n", "{} {} {:g}\n"),
    "ruled comments": ("#----\n#generated\n%%\n", "{} {} {:g}\n"),
    "many comments": ('# a comment, with; "marks\n' * 500, "{} {} {:g}\n"),
    "trailing comments": ("", "{} {} {:g} # checked, twice\n"),
    "counts": ("4 4\n", "{} {} {:g}\n"),
    "node count": ("4\n", "{}\t{}\t{:g}\n"),
    "blank rows": ("\n\nsrc,dst,sign\n", "{},{},{:g}\n\n  \n,,\n"),
    "synonyms": ("RATING,To,From\n", REVERSED),
    "suffixed names": ("Sign,target_id,source_id\n", REVERSED),
    "odd names": ("who,whom,sign\n", "{},{},{:g}\n"),
    "trailing separator": ("src,dst,sign,\n", "{},{},{:g},\n"),
    "trailing separator in rows": ("src,dst,sign\n", "{},{},{:g},\n"),
    "row number named #": ("#,source,target,sign\n", "1,{},{},{:g}\n"),
    "unsigned weight first": ("source,target,weight,effect\n", "{},{},3,{:g}\n"),
    "other separator in a note": ("", "{},{},{:g},a;b;c;d\n"),
    "multiline note": ("src,dst,sign,note\n", '{},{},{:g},"one\nx,y,1,two"\n'),
    "stray quotes in a note": ("", '{}\t{}\t{:g}\t"Great" guy\n'),
}


@pytest.mark.parametrize("edges", [NAMED, NUMBERED], ids=["names", "numbers"])
@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms_need_no_options(tmp_path, form, edges):
    top, pattern = FORMS[form]
    path = write(tmp_path, top + lines(edges, pattern))
    assert triples(read(path)) == edges
    assert triples(read(path, signs="ignored")) == [(a, b, 0.0) for a, b, _ in edges]


@pytest.mark.parametrize("separator", [",", " "])
def test_r_row_names_are_not_ids(tmp_path, separator):
    body = "".join(f'"{i}" "{a}" "{b}" {w:g}\n' for i, (a, b, w) in enumerate(NAMED, 1))
    text = ('"from" "to" "sign"\n' + body).replace(" ", separator)
    assert triples(read(write(tmp_path, text))) == NAMED


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *(
            (e, ["Zoë", "Таня", "李雷"])
            for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        ("cp1252", ["Zoë", "José", "Müller"]),
        ("cp1251", ["Александр Иванов", "Мария Петрова", "Сергей Смирнов"]),
        ("cp932", ["さとう ひろし", "すずき たろう", "たかはし はなこ"]),
    ],
)
def test_encodings_need_no_options(tmp_path, encoding, names):
    edges = [(names[0], names[1], 1.0), (names[1], names[2], -1.0)]
    result = read(write(tmp_path, ("source,target,sign\n" + lines(edges)).encode(encoding)))
    assert triples(result) == edges
    assert warns(result, "--encoding") == encoding.startswith("cp")


def test_a_code_page_is_noticed_long_after_the_start(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 512)
    edges = [*NAMED * 200, ("Zoë", "José", 1.0)]
    assert triples(read(write(tmp_path, lines(edges).encode("cp1252")))) == edges


def test_the_encoding_option_settles_a_code_page(tmp_path):
    path = write(tmp_path, "Łoś,b,1\nb,c,-1\n".encode("cp1250"))
    assert triples(read(path, encoding="cp1250"))[0][0] == "Łoś"


@pytest.mark.parametrize(
    ("positive", "negative"),
    [
        ("+", "-"),
        ("+1", "-1.0"),
        ("1e0", "\u22121"),
        ("TRUE", "false"),
        ("Trust", "Distrust"),
        ("Activation", "Repression"),
        ("activates", "inhibition"),
        ("up-regulates activity", "down-regulates"),
        ("\uff11", "(1)"),
        ("'+", "1-"),
    ],
)
def test_usual_signs(tmp_path, positive, negative):
    text = f"a,b,{positive}\nb,c,{negative}\nc,d,\nd,e,NaN\ne,f,0\nf,g,Unknown\n"
    assert weights(read(write(tmp_path, text))) == [1, -1, 0, 0, 0, 0]


@pytest.mark.parametrize(
    "text",
    ['a,b,"1,234.5"\nb,a,-0.5\n', "a;b;1.234,5\nb;a;-0,5\n", "a;b;1\xa0234,5\nb;a;-0,5\n"],
)
def test_thousands_marks_keep_the_size_of_a_weight(tmp_path, text):
    assert weights(read(write(tmp_path, text))) == [1234.5, -0.5]


@pytest.mark.parametrize(
    "odd",
    [
        "NA",
        "null",
        "007",
        "SEPT2",
        "1e5",
        "+7",
        "-0",
        "0x1F",
        "12345678901234567890",
        "a#b",
        "O'Neil",
        '5" disk',
        "'=x",
    ],
)
def test_odd_ids_survive(tmp_path, odd):
    result = read(write(tmp_path, f"7,{odd},1\n{odd},8,-1\n"))
    assert triples(result) == [("7", odd, 1.0), (odd, "8", -1.0)]


def test_ids_are_integers_up_to_the_last_that_fits(tmp_path):
    edges = [(2**63 - 1, -(2**63), 1.0), (0, -5, -1.0)]
    assert triples(read(write(tmp_path, lines(edges)))) == edges
    assert triples(read(write(tmp_path, f"{2**63},1,-1\n"))) == [(str(2**63), "1", -1.0)]


def test_one_late_name_makes_every_id_text(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 512)
    found = triples(read(write(tmp_path, lines(NUMBERED * 200) + "1,007,1\n")))
    assert (found[0], found[-1]) == (("1", "2", 1.0), ("1", "007", 1.0))


def test_accents_match_however_they_are_composed(tmp_path):
    result = read(write(tmp_path, "Zoe\u0308,b,1\nb,Zo\xeb,-1\n"))
    assert triples(result) == [("Zo\xeb", "b", 1.0), ("b", "Zo\xeb", -1.0)]
    assert "NFC" in result.warnings[0]


def test_names_with_spaces_stay_whole_between_tabs(tmp_path):
    result = read(write(tmp_path, "user 1\t17\nuser 2\t18\nuser 3\t17\n"), signs="optional")
    assert triples(result)[0] == ("user 1", "17", 0.0)


def test_a_hashtag_is_an_id_but_a_commented_edge_is_not(tmp_path):
    tags = read(write(tmp_path, "#python,#java,-1\n# note\n#go,c,1\nc,#python,1\n#just a note\n"))
    assert [a for a, *_ in triples(tags)] == ["#python", "#go", "c"]
    assert tags.report["comment_lines"] == 2
    assert "start with #" in tags.warnings[0]
    assert triples(read(write(tmp_path, "#5,6,1\n" + lines(NUMBERED) + "#7,8,1\n"))) == NUMBERED


def test_nodes_may_be_named_like_columns(tmp_path):
    edges = [("from", "to", 1.0), ("u", "v", -1.0), ("to", "u", 1.0)]
    assert triples(read(write(tmp_path, lines(edges)))) == edges


def test_a_header_may_repeat_or_be_sorted_down(tmp_path):
    header = "source,target,sign\n"
    joined = read(write(tmp_path, (header + lines(NUMBERED)) * 2), signs="optional")
    assert triples(joined) == NUMBERED * 2
    assert joined.report["repeated_headers"] == 1
    assert triples(read(write(tmp_path, lines(NAMED) + header))) == NAMED


@pytest.mark.parametrize(("counts", "pattern"), [("12 12 11", "{} {} -1\n"), ("12 11", "{} {}\n")])
def test_counts_as_wide_as_an_edge_must_match_the_graph(tmp_path, counts, pattern):
    path = [(i, i + 1) for i in range(1, 12)]
    text = f"{counts}\n{lines(path, pattern)}"
    counted = read(write(tmp_path, text), signs="optional")
    assert len(counted.table) == 11
    assert "--no-header" in counted.warnings[0]
    assert len(read(write(tmp_path, text), signs="optional", header=False).table) == 12
    assert len(read(write(tmp_path, text + pattern.format(1, 3)), signs="optional").table) == 13


def test_counts_that_do_not_match_warn_of_truncation(tmp_path):
    result = read(write(tmp_path, "9 20\n" + lines(NUMBERED, "{} {} {:g}\n")))
    assert "has 4 rows" in result.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3\n",
        "1,2,1407470400\n2,3,1407470401\n",
        "a,b,2024-01-02\nb,c,2024-01-03\n",
        "src,dst,year\n1,2,1999\n2,3,2001\n",
    ],
)
def test_a_graph_may_have_no_signs_and_times_are_not_signs(tmp_path, text):
    path = write(tmp_path, text)
    assert weights(read(path, signs="optional")) == [0, 0]
    with pytest.raises(InputError, match="no sign column"):
        read(path)


def test_options_choose_columns_by_name_or_position(tmp_path):
    path = write(tmp_path, "x:Left:Right:How\n" + lines(NAMED, "0:{}:{}:{:g}\n"))
    assert triples(read(path, sep=":", src="left", dst=3, sign="4")) == NAMED


def test_other_columns_are_kept_as_written(tmp_path):
    text = 'Weight,source,target,code,Src\n 1.50 ,a,b,007,"x, ""y"""\n'
    result = read(write(tmp_path, text), signs="ignored", keep_columns=True, src="source")
    assert result.table.to_pylist() == [
        {"src": "a", "dst": "b", "Weight": " 1.50 ", "source": "a", "target": "b"}
        | {"code": "007", "input_Src": 'x, "y"'}
    ]


@pytest.mark.parametrize(
    "times",
    [
        ("10", "9"),
        ("10.5", "9"),
        ("2024-10-01", "2024-09-30 23:00:00"),
        ("2024/10/01", "2024/09/30"),
    ],
)
def test_times_sort_by_value(tmp_path, times):
    path = write(tmp_path, "src,dst,sign,when\na,b,1,{}\nb,c,-1,{}\n".format(*times))
    later, earlier = read(path, time="when").table["time"].to_pylist()
    assert earlier < later


def test_the_report_says_how_the_file_was_understood(tmp_path):
    path = write(tmp_path, "Survey\nRating;To;From\n-0,5;b;a\n".encode("utf-16"))
    expected = {
        "encoding": "utf-16",
        "separator": "semicolon",
        "decimal": ",",
        "titles": ["Survey"],
        "columns": {"src": "From", "dst": "To", "sign": "Rating"},
        "id_type": "string",
        "rows": 1,
    }
    assert expected.items() <= read(path).report.items()
