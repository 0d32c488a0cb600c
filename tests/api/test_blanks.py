"""``predict`` on a partly signed graph."""

import pyarrow as pa
import pytest

import signedspark
from signedspark import InputError
from signedspark.cli import main
from tests.api.partly_signed import FULL, HIDDEN, PARTIAL, TRUTH, UNLABELLED
from tests.tables import by_pair


def test_each_blank_is_filled_in_as_its_row_ran(engine):
    known = FULL.filter(~HIDDEN)
    result = signedspark.predict(PARTIAL, known.slice(0, 10), **engine)
    filled = by_pair(result.predictions)
    assert filled.keys() == UNLABELLED
    assert any(src > dst for src, dst in filled)
    mistakes = sum(row["sign"] != TRUTH[pair] for pair, row in filled.items())
    assert mistakes < 0.9 * sum(TRUTH[pair] < 0 for pair in filled)
    assert result.report["labels"] == {"known": len(known), "outside": 0}
    # It is all one whether the signs come with the graph, beside it, or both.
    assert filled == by_pair(signedspark.predict(PARTIAL).predictions)
    assert filled == by_pair(signedspark.predict(FULL.drop_columns("sign"), known).predictions)


def test_the_command_needs_no_labels(tmp_path, capsys):
    (tmp_path / "g.csv").write_text("src,dst,sign\na,b,1\nb,c,-1\nc,a,\nb,a,\n")
    main(["predict", str(tmp_path / "g.csv"), "--out", str(tmp_path / "out")])
    said = " ".join(capsys.readouterr().out.split())
    assert "predicted 1 edge" in said
    assert "2 rows without a sign leave 1 pair" in said


def test_labels_beyond_the_graph_are_counted():
    result = signedspark.predict(PARTIAL, pa.table({"src": [0], "dst": [999], "sign": [-1]}))
    assert result.report["labels"]["outside"] == 1
    assert result.report["model"]["labels"] == len(FULL) - len(UNLABELLED) + 1


@pytest.mark.parametrize(
    ("edges", "options", "cause"),
    [
        (FULL, {}, "nothing to predict"),
        (FULL.drop_columns("sign"), {}, "no edge has a sign"),
        (PARTIAL, {"decoder": "circuit"}, "circuits of a plan"),
    ],
)
def test_what_cannot_be_filled_in_is_refused(edges, options, cause):
    with pytest.raises(InputError, match=cause):
        signedspark.predict(edges, **options)


def test_context_is_refused_where_it_cannot_act():
    plan = signedspark.select(FULL)
    with pytest.raises(InputError, match=r"time= .* `select`"):
        signedspark.predict(plan, FULL, time="when")
    with pytest.raises(InputError, match=r"features= .* `select`"):
        signedspark.suggest(plan, labels=PARTIAL, count=1, features="size")
    with pytest.raises(InputError, match="node_table= is read only by decoder='pooled'"):
        signedspark.evaluate(FULL, decoder="circuit", node_table=pa.table({"id": [1], "a": [2]}))
