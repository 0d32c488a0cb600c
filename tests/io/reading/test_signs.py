"""Signs as thresholds, as two columns, and as phrases."""

import decimal

import pyarrow as pa
import pytest

from signedspark.errors import InputError
from tests.io.reading.helpers import (
    INPUTS,
    read,
    signed_pairs,
    six_trees,
    warns,
    weights,
    with_signs,
    write,
)

RECORDS = [f"r{i}" for i in range(6)]


@pytest.mark.parametrize(
    ("options", "expected", "uncovered"),
    [
        ({"positive": ">=4", "negative": "<=2"}, [-1, -1, -1, 0, 1, 1], 1),
        ({"positive": "> 3", "negative": "<3"}, [-1, -1, -1, 0, 1, 1], 1),
        ({"positive": "<=2", "negative": ">2"}, [1, 1, 1, -1, -1, -1], None),
        ({"positive": ">=4", "negative": "2"}, [0, 0, -1, 0, 1, 1], 3),
        ({"positive": ">=4", "negative": "<=2", "unknown": 0}, [-1, 0, -1, 0, 1, 1], 1),
        ({"positive": ">4,<0", "negative": [2, 3]}, [1, 0, -1, -1, 0, 1], 2),
        ({"positive": ">=4"}, [-1, 0, 0, 0, 1, 1], 3),
        ({"negative": "<3"}, [-1, -1, -1, 1, 1, 1], None),
    ],
)
@pytest.mark.parametrize("missing", ["", "NA"])
def test_comparisons(tmp_path, options, expected, uncovered, missing):
    result = read(with_signs(tmp_path, -1, 0, 2, 3, "4.0", 5, missing), **options)
    assert (weights(result), result.report.get("uncovered_signs")) == ([*expected, 0], uncovered)


@pytest.mark.parametrize("options", [{}, {"positive": ">=0.5"}])
def test_a_threshold_on_probabilities(options):
    result = read(INPUTS / "pairs_prob.csv", negative="<0.5", **options)
    assert signed_pairs(result) == six_trees(RECORDS)


@pytest.mark.parametrize("kind", [pa.float32(), pa.float64(), pa.decimal128(3, 2), pa.string()])
def test_a_number_meets_its_own_threshold_in_any_type(kind):
    signs = (
        pa.array([decimal.Decimal("0.70"), decimal.Decimal("0.10")]).cast(pa.string()).cast(kind)
    )
    table = pa.table({"src": [1, 2], "dst": [2, 3], "sign": signs})
    assert weights(read(table, positive=">=0.7", negative="<=0.1")) == [1, -1]


@pytest.mark.parametrize(
    "options",
    [
        {"positive": ">=3", "negative": "<=3"},
        {"positive": ">1", "negative": "<2"},
        {"positive": "=>4"},
    ],
)
def test_comparisons_that_overlap_or_are_misspelled_are_refused(tmp_path, options):
    with pytest.raises(InputError, match="--positive"):
        read(with_signs(tmp_path, 1, 5), **options)


def test_the_weight_is_one_column_less_another(tmp_path):
    text = "src,dst,p,q\na,b,7,2\nb,c,1,4\nc,d,2,2\nd,e,,1\ne,f,,NA\nf,g,True,False\ng,h,False,\n"
    path = write(tmp_path, text)
    result = read(path, sign="p", against="q")
    assert weights(result) == [5, -3, 0, -1, 0, 1, 0]
    assert result.report["columns"]["against"] == "q"
    assert weights(read(path, against=4, positive=">2", negative="<=0")) == [
        1,
        -1,
        -1,
        -1,
        0,
        0,
        -1,
    ]
    with pytest.raises(InputError, match="line 9: sign '1' less 'many'"):
        read(write(tmp_path, text + "h,i,1,many\n"), sign="p", against="q")
    with pytest.raises(InputError, match="different columns"):
        read(path, sign="p", against="p")


@pytest.mark.parametrize(
    "names",
    ["is_stimulation\tis_inhibition", "upvotes\tdownvotes", "n_pos\tn_neg", "Likes\tDislikes"],
)
@pytest.mark.parametrize("flags", [("0", "1"), ("False", "True")])
def test_opposed_columns_need_no_option(tmp_path, names, flags):
    body = (INPUTS / "omnipath.tsv").read_text().partition("\n")[2]
    body = body.replace("0", flags[0]).replace("1", flags[1])
    result = read(write(tmp_path, f"source\ttarget\tis_directed\t{names}\n{body}"))
    unknown = {frozenset((tree, "elm")): 0 for tree in ("ash", "birch")}
    assert (signed_pairs(result), result.warnings) == (six_trees() | unknown, [])


def test_a_named_sign_comes_before_opposed_columns(tmp_path):
    path = write(tmp_path, "src,dst,rating,up,down\na,b,-2,5,1\nb,c,3,0,1\n")
    assert weights(read(path)) == [-2, 3]
    assert warns(read(path), "--sign 'up' --against 'down'")
    assert weights(read(path, sign="up", against="down")) == [4, -1]


PHRASES = {
    "up-regulates quantity by stabilization": 1,
    "down-regulates quantity by destabilization": -1,
    "increases^expression": 1,
    "decreases^activity|increases^phosphorylation": 0,
    "directlyDecreases": -1,
    "IncreaseAmount": 1,
    "negatively_regulates": -1,
    "phosphorylation;inhibition": -1,
    "transcriptional activation": 1,
    "form complex": 0,
    "binding/association": 0,
    "+-": 0,
    "dual": 0,
}


def test_the_phrases_of_biological_databases(tmp_path):
    assert weights(read(with_signs(tmp_path, *PHRASES))) == list(PHRASES.values())
    assert weights(read(INPUTS / "dual.tsv")) == [1, -1, 0]
    trees = six_trees()
    assert signed_pairs(read(INPUTS / "signor.tsv")) == {
        frozenset(map(str.upper, pair)): sign for pair, sign in trees.items()
    }


@pytest.mark.parametrize("phrase", ["does not inhibit", "no effect", "increases degradation"])
def test_a_phrase_that_may_mean_the_opposite_is_refused(tmp_path, phrase):
    path = with_signs(tmp_path, "+", "-", "+", phrase)
    with pytest.raises(InputError, match="--unknown"):
        read(path)
    assert weights(read(path, unknown=phrase)) == [1, -1, 1, 0]


def test_the_report_says_whether_weights_vary(tmp_path):
    assert read(INPUTS / "weights.csv").report["weights_vary"]
    assert "weights_vary" not in read(with_signs(tmp_path, 2, -2, 0)).report


@pytest.mark.parametrize("name", ["pairs_prob.csv", "ml1m.dat"])
def test_the_threshold_on_offer_fits_the_file(name):
    (warning,) = read(INPUTS / name).warnings
    result = read(INPUTS / name, negative=warning.split("'")[1])
    assert (weights(result).count(-1), result.warnings) == (4, [])


def test_a_format_with_one_sign_a_row_refuses_a_second():
    with pytest.raises(InputError, match="leave out --against"):
        read(INPUTS / "header.sif", against=1)
    assert weights(read(INPUTS / "header.sif")) == [1, -1, -1]
