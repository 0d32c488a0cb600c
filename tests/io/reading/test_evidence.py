"""Ends, modes and signs that the header does not settle, and the remedies that are offered."""

import numpy as np
import pandas as pd
import pytest

import signedspark
from signedspark import InputError
from tests.io.reading.helpers import (
    INPUTS,
    TREE_ROWS,
    lines,
    offered,
    read,
    signed_pairs,
    six_trees,
    warns,
    write,
)

STARS = {"positive": ">=4", "negative": "<=2"}
RANDOM = np.random.default_rng(0)


def counts(name, **options):
    graph = signedspark.inspect(INPUTS / name, **options).report["graph"]
    return graph["nodes"], graph["edges"], graph["negative"]


def ends(source, **options):
    columns = read(source, **options).report["columns"]
    return columns["src"], columns["dst"]


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("code_and_name.csv", {}, (6, 9, 4)),
        ("query_array.tsv", {}, (6, 9, 4)),
        ("reviews_text_first.jsonl", STARS, (9, 20, 7)),
        ("voter_comment.csv", {"bipartite": True}, (9, 20, 7)),
        ("typed_header.inter", {"bipartite": True, **STARS}, (9, 20, 7)),
        ("nx_commas.csv", {}, (4, 4, 2)),
        ("abstain.csv", {}, (9, 20, 6)),
    ],
)
def test_a_file_gives_its_graph(name, options, expected):
    assert counts(name, **options) == expected


def test_the_rater_comes_first_and_a_typed_name_is_found():
    assert ends(INPUTS / "reviews_text_first.jsonl") == ("user_id", "asin")
    assert read(INPUTS / "typed_header.inter", time="timestamp").table["time"][0].as_py() == 9e8


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cytoscape_edge_table.csv", "'SUID' and 'name' differ in every row.*SIF"),
        ("votes_wide.csv", "a matrix with other columns before its cells"),
        ("note_ratings.tsv", "'agree'.*'helpfulnessLevel' could be the sign; choose with --sign"),
    ],
)
def test_a_file_that_would_be_misread_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        read(INPUTS / name)


def test_the_remedies_of_those_refusals_work(tmp_path):
    words = {"sign": "helpfulnessLevel", "positive": "HELPFUL", "negative": "NOT_HELPFUL"}
    assert counts("note_ratings.tsv", **words) == (9, 20, 7)
    votes = pd.read_csv(INPUTS / "votes_wide.csv")
    votes.drop(columns=votes.columns[1:5]).to_csv(path := tmp_path / "votes.csv", index=False)
    assert counts(path, bipartite=True) == (9, 20, 7)


@pytest.mark.parametrize(
    "first", [range(1000, 1300), [f"t{it:x}" for it in RANDOM.permutation(300)]]
)
def test_the_id_of_a_row_is_no_end(first):
    buyer, seller = RANDOM.integers(0, 40, (2, 300))
    trades = pd.DataFrame({"trade": first, "buyer": buyer, "seller": seller, "sign": -1})
    assert ends(trades) == ("buyer", "seller")


def test_a_file_that_starts_with_one_raters_rows_keeps_its_first_two_columns():
    table = pd.DataFrame({"who": ["ann"] * 150 + ["bo"] * 150, "what": RANDOM.permutation(300)})
    assert ends(table.assign(maker=RANDOM.integers(500, 900, 300), sign=-1)) == ("who", "what")


def test_two_readings_are_both_offered_and_both_work(tmp_path):
    text = lines([(at, *row) for at, row in enumerate(TREE_ROWS)], "{0},{1},{2},x{2},x{1},{3}\n")
    text = text.replace("xash", "xfir")  # so that the second pair does not merely rename the first
    path = write(tmp_path, "n,a,b,c,d,sign\n" + text.replace("xbirch", "xelm"))
    with pytest.raises(InputError, match="several ways") as refusal:
        read(path)
    assert signed_pairs(read(path, **offered(refusal.value))) == six_trees()
    assert ends(path, **offered(refusal.value, 1)) == ("c", "d")


@pytest.mark.parametrize(
    ("header", "is_warned"),
    [
        *(("voter-id,comment-id", True), ("patient,Ward", True), ("studentID,course_id", True)),
        *(("buyer,seller", False), ("person1,person2", False), ("from_acct,to_acct", False)),
        *(("follower,followed", False), ("a,b", False), ("source,target", False)),
    ],
)
def test_two_kinds_of_ends_with_ids_in_common_get_a_warning(header, is_warned, tmp_path):
    path = write(tmp_path, f"{header},sign\n1,2,1\n2,3,-1\n3,1,1\n")
    assert warns(read(path), "--bipartite") == is_warned
    assert not read(path, bipartite=True).warnings


def test_the_other_columns_that_could_be_the_sign_are_named(tmp_path):
    path = write(tmp_path, "src,dst,rating,score,x\n1,2,1,-3,-1\n2,3,-1,2,4\n")
    result = read(path)
    assert warns(result, "from column 'rating', and not from 'score', 'x'")
    assert result.report["other_signs"] == ["score", "x"]
    assert not read(path, sign="score").warnings


def test_a_weight_beside_the_sign_gives_its_size(engine):
    result = signedspark.cluster(INPUTS / "sign_and_weight.csv", weighted=True, **engine)
    assert result.report["clustering"]["cost"] == pytest.approx(0.3)


def test_na_is_a_node_with_a_warning():
    assert counts("na_actor.csv")[:2] == (7, 12)
    assert warns(read(INPUTS / "na_actor.csv"), "'NA' was read as an id")


def test_each_spell_of_an_edge_is_an_event():
    report = signedspark.evaluate(INPUTS / "spells.gexf", time="start", train_share=0.8).report
    assert (report["graph"]["edges"], report["metrics"]["edges"]) == (50, 10)


@pytest.mark.parametrize(("good", "bad"), [(90, 10), (10, 90), (0, 5)])
def test_skipping_is_advised_only_where_most_rows_would_stay(
    good, bad, engine, tmp_path, monkeypatch
):
    monkeypatch.setattr("signedspark.io.reading.limits.BLOCK_BYTES", 100)
    monkeypatch.setattr("signedspark.io.reading.limits.SMALL_BYTES", 0)
    signs = ["-1"] * good + ["perhaps"] * bad
    path = write(tmp_path, "src,dst,sign\n" + lines(enumerate(signs), "{0},x,{1}\n"))
    with pytest.raises(InputError, match="perhaps") as refusal:
        signedspark.inspect(path, **engine)
    assert ("skip_bad_rows=True" in str(refusal.value)) == (good > bad)
    if good > bad:
        report = signedspark.inspect(path, skip_bad_rows=True, **engine).report
        assert report["graph"]["edges"] == good
