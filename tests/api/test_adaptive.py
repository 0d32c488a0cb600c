"""``evaluate --algorithm adaptive``: the loop of ``label``, simulated, beside its rivals."""

import numpy as np
import pyarrow as pa
import pytest

import signedspark
from signedspark import InputError
from tests.api.partly_signed import BARE, FULL, TRUTH, Asked
from tests.tables import by_pair, summary

ROUNDS = {"algorithm": "adaptive", "budget": 0.15, "rounds": 3}


def guesses(result):
    return {
        pair: (row["sign"], row["p_positive"]) for pair, row in by_pair(result.predictions).items()
    }


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    out = tmp_path_factory.mktemp("adaptive") / "out"
    return signedspark.evaluate(FULL, out=out, **ROUNDS), out


def test_it_is_the_loop_that_label_runs(simulated):
    real = signedspark.label(BARE, Asked(), budget=0.15, rounds=3)
    assert guesses(simulated[0]) == guesses(real)
    assert simulated[0].report["estimate"] == real.report["estimate"]


def test_the_signs_that_were_never_asked_change_nothing(simulated):
    left, random = guesses(simulated[0]), np.random.default_rng(1)
    signs = [random.choice([-1, 1]) if pair in left else sign for pair, sign in TRUTH.items()]
    scrambled = signedspark.evaluate(FULL.set_column(2, "sign", pa.array(signs)), **ROUNDS)
    assert guesses(scrambled) == left
    assert scrambled.report["metrics"]["error"] > 0.4


def test_the_report_counts_every_label_and_draws_the_rivals(simulated):
    result, out = simulated
    plan, metrics, curves = (result.report[key] for key in ("plan", "metrics", "curves"))
    left = by_pair(result.predictions)
    assert plan["queries"] == len(FULL) - len(left) == int(0.15 * len(FULL))
    assert metrics["mistakes"] == sum(row["sign"] != TRUTH[pair] for pair, row in left.items())
    assert metrics["majority_mistakes"] == sum(TRUTH[pair] < 0 for pair in left)
    assert curves["adaptive"][-1]["mistakes"] == metrics["mistakes"]
    assert [len(curves[name]) for name in ("adaptive", "majority")] == [3, 3]
    assert curves["random"][-1]["queries"] == plan["queries"]
    assert all(
        it["queries"] + it["test_edges"] == len(FULL) for line in curves.values() for it in line
    )
    (cccc,) = curves["cccc"]
    assert cccc["queries"] == pytest.approx(plan["queries"], rel=0.2)
    planned = signedspark.evaluate(FULL, rho=cccc["rho"]).report
    assert cccc["mistakes"] == planned["metrics"]["mistakes"]
    page = (out / "report.html").read_text()
    assert all(
        name in page for name in ("by number of labels", "Random labels", "CCCC", "An audit of")
    )


def test_a_budget_that_no_plan_reaches_points_to_the_rounds():
    with pytest.raises(InputError, match=r"evaluate\(algorithm='adaptive'"):
        signedspark.select(FULL, budget=0.05)
    result = signedspark.evaluate(FULL, algorithm="adaptive", budget=0.05, rounds=2)
    assert result.report["curves"]["cccc"] == []
    assert "not possible" in repr(result)
    assert sum("too few" in warning for warning in result.report["warnings"]) <= 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"algorithm": "adaptive"}, "needs budget="),
        (ROUNDS | {"rho": 4}, "rho= needs a plan"),
        (ROUNDS | {"decoder": "circuit"}, "decoder= needs a plan"),
        (ROUNDS | {"train_share": 0.5}, "does not apply with train_share="),
        ({"rounds": 3}, "rounds= applies only to algorithm='adaptive'"),
    ],
)
def test_options_that_would_not_act_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        signedspark.evaluate(FULL, **options)


def test_spark_simulates_alike_with_text_ids(spark):
    named = pa.table({end: [f"n{it}" for it in FULL[end].to_pylist()] for end in ("src", "dst")})
    named, options = (
        named.append_column("sign", FULL["sign"]),
        ROUNDS | {"budget": 0.03, "rounds": 2},
    )
    local, found = (signedspark.evaluate(named, **options, **it) for it in ({}, {"spark": spark}))
    assert by_pair(found.predictions).keys() == by_pair(local.predictions).keys()
    assert all(found.report[key] == local.report[key] for key in ("plan", "curves", "estimate"))


@pytest.mark.parametrize("options", [{}, ROUNDS], ids=["plan", "rounds"])
def test_the_log_loss_and_the_pairs_with_an_unseen_end_are_reported(options):
    leaves = pa.table({"src": [0] * 30, "dst": range(1000, 1030), "sign": FULL["sign"][:30]})
    result = signedspark.evaluate(pa.concat_tables([FULL[:600], leaves]), **options)
    left, metrics = result.predictions.to_pandas(), result.report["metrics"]
    right = left["p_positive"].where(left["true_sign"] > 0, 1 - left["p_positive"])
    assert metrics["log_loss"] == pytest.approx(-np.log(right).mean())
    unseen = left[~(left["src_seen"] & left["dst_seen"])]
    assert metrics["unseen"]["mistakes"] == (unseen["sign"] != unseen["true_sign"]).sum()
    assert ("with an unseen node" in repr(result)) == bool(options)  # a plan's forests reach all
    assert "base rate alone" in summary(result)
