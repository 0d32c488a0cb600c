import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import signedspark
from signedspark import InputError
from tests.tables import frame

CLEAN = signedspark.generate(nodes=100, edges=2000, noise=0).edges.to_pandas()
CLEAN = CLEAN.assign(source=[f"=paper {row}" for row in CLEAN.index])
FLIPPED = np.arange(len(CLEAN)) % 100 == 7
NOISY = CLEAN.assign(sign=np.where(FLIPPED, -CLEAN.sign, CLEAN.sign))


def listed(table, *columns):
    return sorted(table[["src", "dst", *columns]].itertuples(index=False, name=None))


def test_the_flipped_labels_are_the_suspects_as_the_user_wrote_them(engine):
    suspects = frame(signedspark.review(pa.table(NOISY), sign="sign", src="src", **engine).suspects)
    assert listed(suspects, "given_sign", "source") == listed(NOISY[FLIPPED], "sign", "source")
    assert suspects.label_quality.is_monotonic_increasing
    of_given = np.where(suspects.given_sign > 0, suspects.p_positive, 1 - suspects.p_positive)
    assert np.allclose(suspects.label_quality, of_given)
    towards = suspects.reasons.str.startswith("Towards negative")
    assert towards.tolist() == (suspects.given_sign > 0).tolist()


def test_a_label_does_not_reach_its_own_probability():
    def p_positive(edges):
        suspects = signedspark.review(edges, top=len(edges)).suspects
        return suspects.set_index("source").p_positive

    changed = NOISY.copy()
    changed.loc[3, "sign"] *= -1
    before, after = p_positive(NOISY), p_positive(changed)
    assert after["=paper 3"] == pytest.approx(before["=paper 3"], abs=0.02)


def test_random_signs_cannot_be_told_by_a_model_that_never_saw_them():
    noise = CLEAN.assign(sign=np.random.default_rng(0).choice([-1, 1], len(CLEAN)))
    suspects = signedspark.review(noise, top=len(noise)).suspects
    assert suspects.label_quality.mean() == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("undirected", [False, True])
def test_corrections_replace_the_labels_that_they_answer(engine, undirected, tmp_path):
    signedspark.review(NOISY, out=tmp_path / "review", undirected=undirected)
    sheet = pd.read_csv(tmp_path / "review/queries.csv", encoding="utf-8-sig")
    assert sheet.sign.isna().all() and not sheet.source.str.startswith("=").any()
    sheet.loc[1:, "sign"] = -sheet.given_sign
    sheet.to_csv(answers := tmp_path / "answers.csv", index=False)
    edges = pa.table(NOISY[["src", "dst", "sign"]])
    labels = frame(signedspark.fit(edges, labels=answers, **engine).labels)
    wrong = set(listed(labels, "sign")) - set(listed(CLEAN, "sign"))
    assert len(labels) == len(CLEAN)
    assert wrong == set(listed(sheet[:1], "given_sign"))


def test_a_second_review_takes_the_corrections_of_the_first(tmp_path):
    signedspark.review(NOISY, out=tmp_path / "review")
    sheet = pd.read_csv(tmp_path / "review/queries.csv", encoding="utf-8-sig")
    again = signedspark.review(NOISY, labels=sheet.assign(sign=-sheet.given_sign))
    assert len(again.suspects) == 0


def test_a_few_labels_are_refused():
    with pytest.raises(InputError, match="too few"):
        signedspark.review(NOISY[:10])


def test_a_sheet_of_suggestions_shows_scores_only_on_request(tmp_path):
    edges = CLEAN.drop(columns="source").assign(sign=CLEAN.sign.where(CLEAN.index % 2 == 0))
    for show in (False, True):
        signedspark.suggest(edges, count=10, out=tmp_path / str(show), show_scores=show)
        sheet = pd.read_csv(tmp_path / str(show) / "queries.csv", encoding="utf-8-sig")
        assert ({"rank", "p_positive"} <= set(sheet)) == show
    assert sheet["rank"].tolist() == list(range(1, 11))
