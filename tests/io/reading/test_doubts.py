"""Files that invite a wrong reading: each is read right, or the remedy on offer works."""

import json

import pandas as pd
import pytest

from signedspark.errors import InputError
from tests.io.reading.helpers import (
    INPUTS,
    NUMBERED,
    TREE_ROWS,
    lines,
    offered,
    read,
    signed_pairs,
    six_trees,
    triples,
    warns,
    write,
)
from tests.io.reading.samples import tarred, zipped

FRAME = pd.DataFrame(TREE_ROWS, columns=["source", "target", "sign"])
RECORDS = FRAME.to_dict("records")
CSV = FRAME.to_csv(index=False)


@pytest.mark.parametrize("name", ["pandas_split.json", "nx_numpy2.edgelist", "rfa_raw.txt"])
def test_samples_that_hold_the_six_trees(name):
    result = read(INPUTS / name)
    assert signed_pairs(result) == six_trees()


@pytest.mark.parametrize(
    "text",
    [
        (INPUTS / "tf_target_source.csv").read_text(),
        "kinase,target,sign,source\n" + lines(TREE_ROWS, "{},{},{},curated\n"),
        "gene1,gene2,sign,source,target\n" + lines(TREE_ROWS, "{},{},{},liver,lung\n"),
    ],
)
def test_two_pairs_of_ends_are_both_named(tmp_path, text):
    path = write(tmp_path, text)
    with pytest.raises(
        InputError, match=r"--src '\w+' --dst '\w+', or --src '[Ss]ource"
    ) as refusal:
        read(path)
    assert signed_pairs(read(path, **offered(str(refusal.value)))) == six_trees()


def test_a_second_network_in_other_columns_is_pointed_out():
    (warning,) = read(INPUTS / "signor.tsv").warnings
    found = read(INPUTS / "signor.tsv", **offered(warning))
    assert signed_pairs(found) == six_trees([f"P{i}" for i in range(6)])


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("user1,user2,sign,from,to", "{},{},{},2020-01-01,2021-01-01"),
        ("kinase,substrate,source,pmid,sign", "{},{},curated,17,{}"),
        (
            "match_weight,source_dataset_l,source_dataset_r,unique_id_l,unique_id_r",
            "{2},x,x,{0},{1}",
        ),
        ("p,name_left,name_right,sign", "0.5,{},{},{}"),
        ("_id,ltable_id,rtable_id,label", "0,{},{},{}"),
        ("sign,note,id_a,id_b", "{2},x,{0},{1}"),
    ],
)
def test_ends_among_other_columns(tmp_path, header, pattern):
    path = write(tmp_path, f"{header}\n" + lines(TREE_ROWS, pattern + "\n"))
    assert signed_pairs(read(path)) == six_trees()


def test_splinks_predictions():
    result = read(INPUTS / "splink.csv")
    assert signed_pairs(result) == six_trees([f"r{i}" for i in range(6)])
    assert warns(result, "from column 'match_weight', and not from 'match_probability'")


def test_values_are_never_taken_for_ids(tmp_path):
    path = write(tmp_path, "p,q,sign\n" + lines(TREE_ROWS, "0.25,0.5,{2}\n"))
    with pytest.raises(InputError, match=r"nodes named 0\.5, 0\.25.*--src and --dst"):
        read(path)
    path = write(tmp_path, "p,q,one,other,sign\n" + lines(TREE_ROWS, "0.25,0.5,{},{},{}\n"))
    assert signed_pairs(read(path)) == six_trees()
    assert warns(read(INPUTS / "matrix_bare.csv", src=1, dst=2), "only -1, 0 and 1")


@pytest.mark.parametrize(
    "text",
    [
        *(FRAME.to_json(orient=o, indent=i) for o in ("columns", "index", "table") for i in (0, 1)),
        json.dumps(FRAME.to_dict("list")),
        json.dumps({"elements": {"edges": [{"data": row} for row in RECORDS]}}),
        json.dumps({"graph": {"nodes": {}, "edges": RECORDS}}),
        json.dumps([row | {"source": {"id": row["source"], "x": 1}} for row in RECORDS]),
        "\n".join(
            json.dumps({"source": a, "target": b, "attributes": {"sign": s}})
            for a, b, s in TREE_ROWS
        ),
    ],
)
def test_nested_json(tmp_path, text):
    assert signed_pairs(read(write(tmp_path, text))) == six_trees()


@pytest.mark.parametrize(
    "text",
    [
        '{"ash": {"birch": {"weight": 1}}, "birch": {"cedar": {"weight": -1}}}',
        '{"ash": ["birch", "cedar"], "birch": ["cedar"]}',
        '{"source": "ash", "target": ["birch", "cedar"]}\n{"source": "b", "target": ["c"]}',
        '[{"source": {"name": "ash"}, "target": {"name": "birch"}}]',
    ],
)
def test_nested_json_is_never_an_id(tmp_path, text):
    with pytest.raises(InputError, match="one object an edge"):
        read(write(tmp_path, text), signs="optional")


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("source\tInteraction\ttarget", "{0}\t{2}\t{1}"),
        ("A relation B", "{0} {2} {1}"),
        ("source\ttarget\tsign", "{0}\t{1}\t{2}"),
        ("source\tinteraction\ttarget\tpmid", "{0}\t{2}\t{1}\t17"),
    ],
)
def test_sif_may_have_a_header(tmp_path, header, pattern):
    path = write(tmp_path, f"{header}\n" + lines(TREE_ROWS, pattern + "\n"), "x.sif")
    assert signed_pairs(read(path)) == six_trees()
    assert len(read(path, signs="ignored").table) == 9


@pytest.mark.parametrize(
    "members",
    [
        {"a.csv": CSV, "people.csv": "id,name,score\n1,ash,3\n2,elm,-4\n"},
        {
            "x_edges.txt": lines(TREE_ROWS),
            "x_nodes.txt": "ash,1,35\nelm,2,36\n",
            "names": "ash\nelm\n",
        },
        {"r.csv": "who,whom,rating\n" + lines(TREE_ROWS), "links.csv": "m,imdb,tmdb\n1,22,33\n"},
    ],
)
@pytest.mark.parametrize("pack", [zipped, tarred])
def test_an_archives_other_tables_are_passed_over(tmp_path, members, pack):
    result = read(write(tmp_path, pack({name: text.encode() for name, text in members.items()})))
    assert signed_pairs(result) == six_trees()
    assert warns(result, f"passed over {len(members) - 1} file")


def test_an_archives_tables_of_edges_are_one_unless_one_is_chosen(tmp_path):
    assert signed_pairs(read(INPUTS / "netz.csv.zip")) == six_trees(range(6))
    path = write(tmp_path, zipped({"d/train.csv": CSV, "d/test.csv": lines(NUMBERED)}))
    assert len(read(path).table) == 13
    for sheet in ("test", "test.csv", "d/test.csv"):
        assert triples(read(path, sheet=sheet)) == NUMBERED


def test_a_line_of_counts_need_not_match_a_part_of_the_graph(tmp_path):
    result = read(INPUTS / "counts_line.txt")
    assert (len(result.table), warns(result, "--no-header")) == (5, True)
    assert len(read(INPUTS / "counts_line.txt", header=False).table) == 6
    votes = [(i % 5, i % 8, (-1) ** i) for i in range(30)]
    result = read(write(tmp_path, "5,8,1000\n" + lines(votes)))
    assert (triples(result), result.report["two_mode"]) == (votes, True)
    result = read(write(tmp_path, "1,2,9\n" + lines(votes)))
    assert (len(result.table), warns(result, "if it holds counts")) == (31, True)


def test_an_edge_that_looks_like_a_comment_is_pointed_out(tmp_path):
    assert warns(read(INPUTS / "hash_space.csv"), "put it in quotes")
    mended = (INPUTS / "hash_space.csv").read_text().replace("\n# 2", '\n"# 2"')
    result = read(write(tmp_path, mended + "# checked, twice, by me\n"))
    assert (len(signed_pairs(result)), result.warnings) == (4, [])


def test_ids_that_differ_only_in_case_are_shown():
    result = read(INPUTS / "id_case.csv")
    assert {"Pine", "PINE"} <= frozenset.union(*signed_pairs(result))
    assert warns(result, "'PINE' and 'Pine'")
    assert warns(read(pd.DataFrame([("Zoë", "ZOË ", -1)])), "'ZOË ' and 'Zoë'")


def test_double_colons_separate_fields_but_may_stand_in_ids(tmp_path):
    found = triples(read(INPUTS / "ml1m.dat", positive=">=4", negative="<=2"))
    assert (len(found), found[:2]) == (9, [(1, 101, 1), (1, 102, -1)])
    path = write(tmp_path, "std::map std::set 1\nfe80::1 std::map -1\n")
    assert triples(read(path)) == [("std::map", "std::set", 1), ("fe80::1", "std::map", -1)]
    assert triples(read(write(tmp_path, "a:1||b c||-1\n"), sep="||")) == [("a:1", "b c", -1)]


def test_splinks_ids_from_two_datasets_are_two_sets(tmp_path):
    text = "match_weight,source_dataset_l,source_dataset_r,unique_id_l,unique_id_r\n-2,a,b,1,1\n"
    assert warns(read(write(tmp_path, text)), "two sets of nodes")


def test_notes_above_a_table_are_not_a_paragraph_of_one_edge(tmp_path):
    path = write(tmp_path, "Source: a survey\nTarget: adults\n\n" + CSV)
    assert signed_pairs(read(path)) == six_trees()
