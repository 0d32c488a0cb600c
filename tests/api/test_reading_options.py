"""The graph's reading options, and what of them reaches the labels."""

import pyarrow as pa
import pytest

import signedspark
from signedspark import InputError
from tests.tables import rows

RING = [(node, node + step) for node in range(1, 9) for step in (1, 2)]
GRAPHS = {
    "sign by position": ({"sign": 3}, "src,dst,sign", ",", ("1", "-1")),
    "ends by position": ({"src": 1, "dst": 2}, "a,b,sign", ",", ("1", "-1")),
    "sign by name": ({"sign": "verdict"}, "src,dst,verdict", ",", ("1", "-1")),
    "tabs": ({"sep": "tab"}, "src\tdst\tsign", "\t", ("1", "-1")),
    "no header": ({"header": False}, "20,21,1", ",", ("1", "-1")),
    "zero and one": ({"positive": 0, "negative": 1}, "src,dst,sign", ",", ("0", "1")),
    "stars": ({"positive": "4,5", "negative": "1,2"}, "src,dst,sign", ",", ("5", "1")),
    "thresholds": ({"positive": ">=4", "negative": "<=2"}, "src,dst,sign", ",", ("5", "1")),
    "reversed thresholds": ({"positive": "<3", "negative": ">3"}, "src,dst,sign", ",", ("1", "5")),
    "two columns": ({"sign": "p", "against": "q"}, "src,dst,p,q", ",", ("3,1", "0,2")),
}


def graph_file(folder, header="src,dst,sign", sep=",", codes=("1", "-1")):
    """Two edges have a sign, and the others none."""
    signs = [*codes, *["," * codes[0].count(",")] * len(RING)]
    lines = (sep.join((str(a), str(b), sign)) for (a, b), sign in zip(RING, signs, strict=False))
    (folder / "graph.csv").write_text("\n".join([header, *lines]))
    return folder / "graph.csv"


def answered(folder, asked, answers, more=""):
    header, *lines = asked.files["queries.csv"].splitlines()
    filled = (line + answer for line, answer in zip(lines, answers, strict=False))
    (folder / "answers.csv").write_text("\n".join([header + more, *filled]))
    return folder / "answers.csv"


def signs(report):
    return report["positive"], report["negative"]


@pytest.mark.parametrize("answers", [["1", "-1", "-1"], ["1", "1", "1"]])
@pytest.mark.parametrize("kind", GRAPHS)
def test_the_graphs_options_do_not_reach_a_sheet(tmp_path, kind, answers):
    options, *form = GRAPHS[kind]
    graph = graph_file(tmp_path, *form)
    before = signs(signedspark.inspect(graph, **options).report["graph"])
    sheet = answered(tmp_path, signedspark.suggest(graph, count=3, **options), answers)
    after = signs(signedspark.fit(graph, labels=sheet, **options).report["graph"])
    assert after == (before[0] + answers.count("1"), before[1] + answers.count("-1"))


@pytest.mark.parametrize(
    ("options", "answers", "more", "expected"),
    [
        ({"sign": 3}, ["1", "-1", "-1"], "", (1, 2)),
        ({"sep": "tab", "sign": "verdict"}, ["1", "-1", "-1"], "", (1, 2)),
        ({"positive": 0, "negative": 1}, ["1", "-1", "-1"], "", (1, 2)),
        ({"positive": 0, "negative": 1}, ["0", "1", "1"], "", (1, 2)),
        ({"positive": 0, "negative": 1}, ["1", "1", "1"], "", (0, 3)),
        ({"positive": "4,5", "negative": "1,2", "unknown": 3}, ["5", "1", "3"], "", (1, 1)),
        ({"positive": "ally", "negative": "rival"}, ["ally", "rival", "rival"], "", (1, 2)),
        ({"positive": ">=4", "negative": "<=2"}, ["5", "1", "3"], "", (1, 1)),
        ({"sign": "p", "against": "q"}, [",2,1", ",1,2", ",0,1"], ",p,q", (1, 2)),
        ({"unknown": 9}, ["1", "-1", "9"], "", (1, 1)),
        ({"sign": "verdict"}, ["1,-1", "1,-1", ",1"], ",verdict", (1, 2)),
        ({"sign": 5}, [",-1", ",-1", ",1"], ",verdict", (1, 2)),
    ],
)
def test_a_sheet_takes_the_options_that_it_needs(tmp_path, options, answers, more, expected):
    plan = signedspark.select(graph_file(tmp_path), out=tmp_path / "plan")
    sheet = answered(tmp_path, plan, answers, more)
    report = signedspark.predict(plan, sheet, decoder="circuit", **options).report
    assert signs(report["labels"]) == expected


def test_ratings_on_a_sheet_are_not_taken_for_signs_in_silence(tmp_path):
    options, *form = GRAPHS["thresholds"]
    graph = graph_file(tmp_path, *form)
    sheet = answered(tmp_path, signedspark.suggest(graph, count=2, **options), ["5", "1"])
    warnings = signedspark.fit(graph, labels=sheet, **options).report["warnings"]
    assert any("comparisons hold for the graph only" in warning for warning in warnings)


def test_a_bad_answer_is_still_named_under_the_graphs_options(tmp_path):
    graph = graph_file(tmp_path, *GRAPHS["tabs"][1:])
    sheet = answered(tmp_path, signedspark.suggest(graph, count=2), ["1", "perhaps"])
    with pytest.raises(InputError, match="line 3: sign 'perhaps'"):
        signedspark.fit(graph, labels=sheet, sep="tab", sign=3)


def test_other_labels_share_the_graphs_options_unless_laid_out_otherwise(tmp_path):
    options, *form = GRAPHS["sign by name"]
    alike = pa.table({"src": [2], "dst": [3], "sign": [1], "verdict": [-1]})
    other = pa.table({"src": [3], "dst": [4], "sign": [-1]})
    report = signedspark.fit(graph_file(tmp_path, *form), labels=[alike, other], **options).report
    assert signs(report["graph"]) == (1, 3)
    assert sum("without the graph's columns" in text for text in report["warnings"]) == 1


def test_a_sheet_in_a_dataframe_is_a_sheet_too(spark, tmp_path):
    graph = graph_file(tmp_path)
    asked = rows(signedspark.suggest(graph, count=2).queries)
    answers = [(row["query_id"], row["src"], row["dst"], -1) for row in asked]
    sheet = spark.createDataFrame(answers, "query_id string, src long, dst long, sign int")
    with signedspark.fit(graph, labels=sheet, sign=3) as model:
        assert signs(model.report["graph"]) == (1, 3)
