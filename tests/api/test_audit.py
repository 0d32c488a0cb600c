"""An audit by hand: ``suggest --audit``, and then ``predict --audit``."""

import collections

import numpy as np
import pytest

import signedspark
from signedspark import InputError
from signedspark.cli import main
from tests.api.partly_signed import FULL, PARTIAL, TRUTH, UNLABELLED, fill_in
from tests.tables import by_pair


def test_every_unlabelled_edge_is_as_likely_to_be_drawn():
    edges, drawn = PARTIAL[:20], collections.Counter()
    for seed in range(150):
        drawn.update(by_pair(signedspark.suggest(edges, audit=3, seed=seed).queries).keys())
    assert drawn.keys() == UNLABELLED & by_pair(edges).keys()
    expected = 450 / len(drawn)
    assert sum((count - expected) ** 2 / expected for count in drawn.values()) < 2.5 * len(drawn)


def test_the_audit_measures_the_predictions_and_changes_no_sign(engine, tmp_path):
    signedspark.suggest(PARTIAL, audit=200, out=tmp_path / "audit", **engine)
    sheet, answered = fill_in(tmp_path / "audit", blanks=10)
    plain = by_pair(signedspark.predict(PARTIAL).predictions)
    result = signedspark.predict(PARTIAL, audit=sheet, **engine)
    audited, found = by_pair(result.predictions), result.report["estimate"]
    assert all(audited[pair]["sign"] == row["sign"] for pair, row in plain.items())
    assert audited != plain
    wrong = {pair: row["sign"] != TRUTH[pair] for pair, row in plain.items()}
    assert found["error"] == pytest.approx(np.mean([wrong[pair] for pair in answered]))
    assert (found["audited"], found["unanswered"], found["edges"]) == (190, 10, len(plain))
    assert found["error_low"] < np.mean(list(wrong.values())) < found["error_high"]


def test_a_plan_is_audited_from_the_command_line(tmp_path, capsys):
    plan, audit = str(tmp_path / "plan"), tmp_path / "audit"
    signedspark.select(FULL, budget=0.15, out=plan)
    labels = ["--labels", str(fill_in(tmp_path / "plan")[0])]
    main(["suggest", plan, *labels, "--audit", "100", "--out", str(audit)])
    main(
        [
            "predict",
            plan,
            *labels,
            "--audit",
            str(fill_in(audit)[0]),
            "--out",
            str(tmp_path / "out"),
        ]
    )
    said = " ".join(capsys.readouterr().out.split())
    assert "Drew 100 of" in said
    assert "An audit of 100 drawn at random" in said
    assert "estimated from the audit" in (tmp_path / "out" / "report.html").read_text()
    with pytest.raises(InputError, match="queries of `select`"):
        signedspark.predict(plan, labels[1], audit=labels[1])


def test_an_audit_that_would_flatter_or_mislead_is_refused(tmp_path):
    edges = PARTIAL[:300]
    signedspark.suggest(edges, count=5, out=tmp_path / "round")
    with pytest.raises(InputError, match="no fair sample"):
        signedspark.predict(edges, audit=fill_in(tmp_path / "round")[0])
    signedspark.suggest(edges, audit=5, out=tmp_path / "audit")
    with pytest.raises(InputError, match="holds no answer"):
        signedspark.predict(edges, audit=tmp_path / "audit")
    sheet = fill_in(tmp_path / "audit")[0]
    with pytest.raises(InputError, match="5 pairs that had a label already"):
        signedspark.predict(edges, sheet, audit=sheet)
    for options in ({}, {"count": 1, "audit": 1}):
        with pytest.raises(InputError, match="either count="):
            signedspark.suggest(edges, **options)
