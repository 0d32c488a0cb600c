"""``label``: what it asks, what it makes of the answers, and that none is ever paid for twice."""

import contextlib
import errno
import itertools
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import signedspark
from signedspark import InputError
from signedspark.io import staging
from signedspark.labelling import journal
from tests.api.partly_signed import BARE, FULL, PARTIAL, TRUTH, UNLABELLED, Asked
from tests.conftest import ROOT
from tests.tables import by_pair, rows, summary

SMALL = {"budget": 120, "rounds": 3, "batch_size": 25}


def outcome(result):
    return rows(result.labels), by_pair(result.predictions), result.report["estimate"]


@pytest.fixture(scope="module")
def uninterrupted():
    oracle = Asked(refuses=5)
    return oracle, outcome(signedspark.label(BARE, oracle, **SMALL))


@pytest.mark.parametrize(("budget", "count"), [(1, 1), (7, 7), (0.1, len(BARE) // 10)])
def test_it_spends_the_budget_and_predicts_the_rest(budget, count):
    result = signedspark.label(BARE, oracle := Asked(), budget=budget, batch_size=20)
    assert len(oracle.pairs) == len(set(oracle.pairs)) == result.report["plan"]["queries"] == count
    assert max(map(len, oracle.batches)) <= 20
    assert {pair: row["sign"] for pair, row in by_pair(result.labels).items()} == {
        pair: TRUTH[pair] for pair in oracle.pairs
    }
    assert by_pair(result.predictions).keys() == TRUTH.keys() - set(oracle.pairs)
    audited = sum(row["audit"] for row in rows(result.labels))
    assert result.report["model"]["labels"] == count - audited
    assert ("estimate" in result.report) == bool(audited) == (count > 7)


def test_a_budget_beyond_the_graph_asks_everything_once(engine):
    result = signedspark.label(BARE[:30], oracle := Asked(), budget=999, rounds=1, **engine)
    assert sorted(oracle.pairs) == sorted(by_pair(BARE[:30]))
    assert rows(result.predictions) == []
    assert "predicted 0 edges" in repr(result)


def test_no_answer_costs_a_question_and_is_predicted():
    oracle = Asked(refuses=2)
    result = signedspark.label(BARE[:400], oracle, budget=300, audit=100)
    refused = {pair for pair, row in by_pair(result.labels).items() if row["sign"] is None}
    assert len(oracle.pairs) == len(set(oracle.pairs)) <= 300
    assert len(refused) == result.report["plan"]["unanswered"] > 100
    assert refused <= by_pair(result.predictions).keys()
    # The audit is a sample of all that is predicted, so it draws some that were refused before.
    found = result.report["estimate"]
    assert found["audited"] + found["unanswered"] == 100 > result.report["plan"]["audit_queries"]
    assert found["error_high"] > found["unanswered"] / 100


def test_an_oracle_that_never_answers_leaves_the_error_unknown():
    result = signedspark.label(BARE, lambda asked: [None] * len(asked), budget=50)
    assert (result.report["estimate"]["error"], len(result.predictions)) == (None, len(BARE))
    assert "not known" in summary(result)


def test_known_signs_are_free_and_never_asked():
    result = signedspark.label(PARTIAL, oracle := Asked(), budget=40, rounds=2, audit=0)
    assert set(oracle.pairs) <= UNLABELLED
    assert result.report["model"]["labels"] == len(FULL) - len(UNLABELLED) + 40


def test_a_column_without_blanks_is_shown_and_not_believed(uninterrupted):
    result = signedspark.label(FULL, Asked(refuses=5), **SMALL)
    assert outcome(result) == uninterrupted[1]
    assert "'sign' has no blank" in result.report["warnings"][0]
    assert len(signedspark.label(FULL, lambda asked: asked["sign"], budget=5).labels) == 5


def test_the_oracle_sees_the_users_own_ids_and_columns():
    edges = pd.DataFrame({"from": BARE["src"], "to": BARE["dst"]}).astype(str)
    edges["time"] = "note on " + edges["from"] + ">" + edges["to"]

    def oracle(asked):
        assert list(asked.columns) == ["src", "dst", "time"]
        assert (asked["time"] == "note on " + asked.src + ">" + asked.dst).all()
        signs = pd.Series(
            [TRUTH[int(src), int(dst)] > 0 for src, dst in zip(asked.src, asked.dst, strict=True)]
        )
        return signs.sort_values()

    labels = signedspark.label(edges, oracle, budget=30).labels
    assert [TRUTH[int(row.src), int(row.dst)] for row in labels.itertuples()] == list(
        labels["sign"]
    )


@pytest.mark.parametrize("ids", [int, str, lambda node: 2**62 + node], ids=["int", "text", "long"])
def test_two_modes_are_asked_stored_and_resumed_in_the_users_ids(ids, tmp_path):
    pairs = [(ids(user), ids(item)) for user in range(12) for item in range(10)]
    edges = pa.table(list(zip(*pairs, strict=True)), ["src", "dst"]).to_pandas()
    signs = {pair: 1 if int(pair[1]) % 2 else -1 for pair in pairs}
    options = {"budget": 60, "rounds": 2, "bipartite": True, "out": tmp_path / "out"}
    with pytest.raises(KeyboardInterrupt):
        signedspark.label(edges, first := Asked(signs, stops_at=1), **options)
    result = signedspark.label(edges, second := Asked(signs), **options)
    assert sorted([*first.pairs, *second.pairs, *by_pair(result.predictions)]) == sorted(pairs)
    assert all(row["sign"] == signs[pair] for pair, row in by_pair(result.predictions).items())


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        (lambda asked: None, "returned NoneType"),
        (lambda asked: asked, "returned DataFrame"),
        (lambda asked: [1], "1 answers to 5 questions"),
        (lambda asked: np.zeros(len(asked)), "answered '0.0'"),
        (TRUTH, "must be a function"),
    ],
)
def test_a_reply_that_cannot_be_read_is_refused(reply, cause):
    with pytest.raises(InputError, match=cause):
        signedspark.label(BARE, reply, budget=5, rounds=1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        *(
            ({"budget": bad}, "budget must be")
            for bad in (0, 1.0, 2.5, -3, True, "9", float("nan"))
        ),
        ({"budget": 1e-6}, "buys no label"),
        ({"budget": 9, "audit": 10}, "over the budget"),
        ({"budget": 9, "audit": 0, "target_error": 0.1}, "needs an audit"),
        ({"budget": 9, "batch_size": 0}, "batch_size="),
    ],
)
def test_bad_arguments_are_refused_before_any_question(options, cause):
    with pytest.raises(InputError, match=cause):
        signedspark.label(BARE, oracle := Asked(), **options)
    assert not oracle.pairs


def test_the_readable_part_of_a_batch_is_kept(tmp_path):
    call = {"budget": 5, "rounds": 1, "out": tmp_path / "out"}
    with pytest.raises(InputError, match="'maybe'"):
        signedspark.label(BARE, lambda asked: ["maybe", "+", None, False, -2.5], **call)
    result = signedspark.label(BARE, lambda asked: [1], **call)
    assert result.labels["sign"].to_pylist() == [1, 1, None, -1, -1]


def test_a_run_that_fails_in_any_batch_resumes_to_the_same_result(uninterrupted, tmp_path):
    whole, expected = uninterrupted
    for batch in range(len(whole.batches)):
        out = tmp_path / str(batch)
        with pytest.raises(KeyboardInterrupt):
            signedspark.label(BARE, first := Asked(refuses=5, stops_at=batch), out=out, **SMALL)
        result = signedspark.label(BARE, second := Asked(refuses=5), out=out, **SMALL)
        assert first.pairs + second.pairs == whole.pairs
        assert outcome(result) == expected
        assert result.report["plan"]["resumed"] == len(first.pairs)
        assert not any("added or edited" in warning for warning in result.report["warnings"])


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_run_resumes(uninterrupted, tmp_path):
    code = f"""
import os, signal, signedspark
from tests.api.partly_signed import BARE, Asked
answer = Asked(refuses=5)
def oracle(asked):
    return answer(asked) if len(answer.batches) < 3 else os.kill(os.getpid(), signal.SIGKILL)
signedspark.label(BARE, oracle, out={str(tmp_path / "out")!r}, **{SMALL})"""
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == -signal.SIGKILL
    result = signedspark.label(BARE, oracle := Asked(refuses=5), out=tmp_path / "out", **SMALL)
    assert (oracle.batches, outcome(result)) == (uninterrupted[0].batches[3:], uninterrupted[1])
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_disk_that_fills_at_any_write_loses_one_batch_at_most(tmp_path, monkeypatch):
    options = {"budget": 20, "rounds": 1, "batch_size": 9}
    expected, repeats = outcome(signedspark.label(BARE[:200], Asked(), **options)), []
    for writes in itertools.count():
        left, oracle, out = itertools.count(writes, -1), Asked(), tmp_path / str(writes)

        def flush(path, left=left):
            if path.is_file() and next(left) <= 0:
                path.write_bytes(path.read_bytes()[:9])
                raise OSError(errno.ENOSPC, "No space left on device")

        with monkeypatch.context() as patch, pytest.raises(InputError, match="No space") as full:
            patch.setattr(journal, "flush", flush)
            patch.setattr(staging, "flush", flush)
            signedspark.label(BARE[:200], oracle, out=out, **options)
        assert outcome(signedspark.label(BARE[:200], oracle, out=out, **options)) == expected
        repeats.append(len(oracle.pairs) - 20)
        if "_journal" not in str(full.value):  # the last failure is in writing the result
            break
    # The room for a batch is taken before it is asked, and that write loses nothing.
    assert repeats == [0, 0, 0, 9, 0, 9, 0, 0, 2, 0]


def test_a_finished_run_is_free_to_repeat_and_can_be_extended(uninterrupted, tmp_path):
    out, oracle = tmp_path / "out", Asked(refuses=5)
    for _ in range(2):
        assert outcome(signedspark.label(BARE, oracle, out=out, **SMALL)) == uninterrupted[1]
    assert oracle.pairs == uninterrupted[0].pairs
    more = signedspark.label(BARE, oracle, out=out, **SMALL | {"budget": 200})
    assert 190 < len(oracle.pairs) == len(set(oracle.pairs)) == len(more.labels) <= 200
    with pytest.raises(InputError, match="over the budget of 120"):
        signedspark.label(BARE, oracle, out=out, **SMALL)
    known = signedspark.predict(BARE, out / "_journal" / "answers").report["labels"]["known"]
    assert known == len(more.labels) - more.report["plan"]["unanswered"]


def test_a_journal_serves_one_graph_and_one_run_at_a_time(tmp_path):
    def meddle(asked):
        with pytest.raises(InputError, match="another run"):
            signedspark.label(BARE, Asked(), budget=5, out=tmp_path / "out")
        return [1] * len(asked)

    signedspark.label(BARE, meddle, budget=5, rounds=1, out=tmp_path / "out")
    renamed = pa.table({end: np.array(BARE[end]) + 1000 for end in ("src", "dst")})
    for other in (BARE[1:], renamed):
        with pytest.raises(InputError, match="another graph"):
            signedspark.label(other, Asked(), budget=5, out=tmp_path / "out", overwrite=True)


def test_it_stops_once_an_audit_shows_the_target(tmp_path):
    network = signedspark.generate(nodes=100, edges=3000, noise=0.02).edges
    signs = {pair: row["sign"] for pair, row in by_pair(network).items()}
    edges, options = network.select(["src", "dst"]), {"budget": 1500, "rounds": 6}
    met = signedspark.label(edges, whole := Asked(signs), target_error=0.2, **options)
    assert met.report["plan"]["target_met"]
    assert met.report["plan"]["queries"] < 1000
    wrong = [row["sign"] != signs[pair] for pair, row in by_pair(met.predictions).items()]
    assert (
        met.report["estimate"]["error_low"]
        <= np.mean(wrong)
        <= met.report["estimate"]["error_high"]
        <= 0.2
    )

    options |= {"target_error": 0.2, "out": tmp_path / "out"}
    with pytest.raises(KeyboardInterrupt):
        signedspark.label(edges, Asked(signs, stops_at=len(whole.batches) - 1), **options)
    assert outcome(signedspark.label(edges, Asked(signs), **options)) == outcome(met)


def test_an_early_audit_that_fails_is_learned_from_and_resumed_past(tmp_path):
    options = {"budget": 120, "rounds": 3, "audit": 4, "target_error": 0.5}
    missed = signedspark.label(BARE, whole := Asked(), **options)
    assert missed.report["plan"]["audit_queries"] > 4
    assert missed.report["plan"]["target_met"] is False
    assert missed.report["model"]["labels"] == 120 - 4
    for batch in range(len(whole.batches)):
        with contextlib.suppress(KeyboardInterrupt):
            signedspark.label(BARE, Asked(stops_at=min(batch, 1)), out=tmp_path / "out", **options)
    assert outcome(signedspark.label(BARE, Asked(), out=tmp_path / "out", **options)) == outcome(
        missed
    )


@pytest.mark.every_spark
def test_spark_asks_what_the_local_engine_asks_and_resumes_it(spark, tmp_path):
    edges = PARTIAL.append_column("a note.", pa.array([f"{src}>{dst}" for src, dst in TRUTH]))
    options = {"budget": 60, "rounds": 3}
    expected = signedspark.label(edges, whole := Asked(refuses=5), **options)
    with pytest.raises(KeyboardInterrupt):
        signedspark.label(
            edges, first := Asked(refuses=5, stops_at=1), out=tmp_path / "out", **options
        )
    second = Asked(refuses=5)

    def oracle(asked):
        assert (asked["a note."] == asked.src.astype(str) + ">" + asked.dst.astype(str)).all()
        return second(asked)

    found = signedspark.label(edges, oracle, out=tmp_path / "out", spark=spark, **options)
    assert first.pairs + second.pairs == whole.pairs
    assert found.report["estimate"] == expected.report["estimate"]
    on_spark = by_pair(found.predictions)
    assert on_spark.keys() == by_pair(expected.predictions).keys()
    assert all(
        on_spark[pair] == pytest.approx(row) for pair, row in by_pair(expected.predictions).items()
    )


@pytest.mark.parametrize("context", ["features", "node_table", "time"])
def test_times_and_attributes_reach_the_model_in_every_verb(context):
    random = np.random.default_rng(0)
    edges, camp = BARE.to_pandas(), random.choice([-1, 1], 200)
    edges["when"], edges["size"] = random.random((2, len(edges)))
    nodes = pd.DataFrame({"id": range(200), "camp": camp})
    sign, given = {
        "features": (np.where(edges["size"] > 0.5, 1, -1), "size"),
        "node_table": (camp[edges.src], nodes),
        "time": (np.where(edges["when"] > 0.5, 1, -1), "when"),
    }[context]
    signs = dict(zip(TRUTH, sign, strict=True))
    budget = 900 if context == "time" else 150
    partly = edges.assign(
        sign=pd.Series(sign).where(random.random(len(edges)) < budget / len(edges))
    )
    rounds = {"algorithm": "adaptive", "budget": budget / len(edges), "rounds": 1}
    for result in (
        signedspark.label(
            partly.assign(sign=None), Asked(signs), budget=budget, rounds=2, **{context: given}
        ),
        signedspark.evaluate(edges.assign(sign=sign), **rounds, **{context: given}),
        signedspark.predict(partly, **{context: given}),
    ):
        assert (
            np.mean(
                [row["sign"] != signs[pair] for pair, row in by_pair(result.predictions).items()]
            )
            < 0.2
        )
    assert signedspark.suggest(partly, count=5, **{context: given}).report["model"].keys() & {
        "time",
        "features",
        "attributes",
    }


@pytest.mark.parametrize("levels", [["src", "dst"], ["dst", "src"]])
def test_a_series_that_is_indexed_by_pairs_is_matched_by_them(levels):
    truth = FULL.to_pandas()
    result = signedspark.label(
        BARE, lambda asked: asked.merge(truth).set_index(levels).sign.sort_index(), budget=60
    )
    assert all(row["sign"] == TRUTH[pair] for pair, row in by_pair(result.labels).items())
    with pytest.raises(InputError, match="0 answers for the pair"):
        signedspark.label(
            BARE, lambda asked: asked.merge(truth).set_index(levels).sign[1:], budget=60
        )


@pytest.mark.parametrize("answers", [(0.9, 0.1), (1, 2), (5, 1)])
def test_numbers_that_are_no_signs_are_refused_at_the_first_batch(answers, tmp_path):
    def oracle(asked):
        batches.append(len(asked))
        return np.resize(answers, len(asked))

    batches = []
    with pytest.raises(InputError, match="all would count as positive"):
        signedspark.label(BARE, oracle, budget=60, out=tmp_path / "out")
    assert len(batches) == 1 and not list(tmp_path.rglob("answers/*"))


@pytest.mark.parametrize(
    ("name", "is_lost"),
    [
        *(("answers/0001-00000000.parquet", True), ("questions/0002.parquet", True)),
        *(("graph.json", True), ("graph.json", False), ("questions/0001.parquet", False)),
    ],
)
def test_a_journal_that_lost_a_file_or_a_byte_is_called_damaged(name, is_lost, tmp_path):
    options = {"budget": 60, "rounds": 3, "out": tmp_path / "out"}
    with pytest.raises(KeyboardInterrupt):
        signedspark.label(BARE, Asked(stops_at=2), **options)
    file = tmp_path / "out/_journal" / name
    content = bytearray(file.read_bytes())
    content[40] ^= 0xFF
    file.unlink() if is_lost else file.write_bytes(content)
    with pytest.raises(InputError, match="damaged") as refusal:
        signedspark.label(BARE, Asked(), **options)
    assert name in str(refusal.value)


def test_no_changed_bit_of_a_journal_changes_an_answer(tmp_path):
    answers = pa.table({"src": [1, 2], "dst": [2, 3], "sign": [1, -1], "question": [0, 1]})
    questions = answers.select(["src", "dst"])
    for name in ("direction", "asked", "audit"):
        questions = questions.append_column(name, pa.array([0, 0]))
    kept = journal.Journal(tmp_path)
    kept.add_questions(1, questions)
    kept.add_answers(1, answers)
    file = tmp_path / "_journal/answers/0001-00000000.parquet"
    content = file.read_bytes()
    assert parquet.read_table(file) == answers
    for at in range(len(content)):
        file.write_bytes(content[:at] + bytes([content[at] ^ 2]) + content[at + 1 :])
        with contextlib.suppress(InputError):
            assert list(kept.rounds()) == [(questions, [answers])]
