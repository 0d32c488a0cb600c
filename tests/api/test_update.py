"""A model of events: its updates, its backtest, and its scores as time passes."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import signedspark
from signedspark import InputError
from signedspark.cli import main
from tests.logs import moody_log
from tests.tables import rows, summary

STORED = Path(__file__).parent.parent / "stored"
LOG = moody_log()
PAST, LATER = LOG[LOG.day < 160], LOG[LOG.day >= 160]
ASKED = pd.DataFrame([(src, dst, 201) for src in range(0, 70, 3) for dst in range(70)])
ASKED.columns = ["src", "dst", "day"]
SPLIT = {"time": "day", "train_share": len(PAST) / len(LOG)}


@pytest.fixture(scope="module")
def model():
    return signedspark.fit(PAST, time="day")


@pytest.fixture(scope="module")
def backtest():
    return signedspark.evaluate(LOG, refresh=7, **SPLIT)


def chances(result, time="day"):
    listed = sorted(rows(result.predictions), key=lambda it: (it[time], it["src"], it["dst"]))
    return np.array([it["p_positive"] for it in listed])


def scores(model, pairs=ASKED, **options):
    return chances(signedspark.score(model, pairs, **options))


def warned(result, words):
    return any(words in it for it in result.report["warnings"])


def test_two_updates_are_one_even_if_events_come_late(model):
    once = signedspark.update(model, LATER)
    some = LATER.sample(frac=0.5, random_state=0)
    twice = signedspark.update(signedspark.update(model, some), LATER.drop(some.index))
    assert scores(twice) == pytest.approx(scores(once), abs=1e-6)
    assert np.abs(scores(once) - scores(model)).max() > 0.3
    assert twice.report["update"]["late"] == (LATER.drop(some.index).day < some.day.max()).sum()
    assert (once.report["model"]["events"], once.report["model"]["updated_until"]) == (
        len(LOG),
        199,
    )
    before, after = (json.loads(it.files["model.json"]) for it in (model, once))
    assert all(before[part] == after[part] for part in ("network", "trees"))


def test_a_batch_that_the_model_holds_is_refused(model):
    first, second = LATER[LATER.day < 180], LATER[LATER.day >= 180]
    updated = signedspark.update(signedspark.update(model, first), second)
    for batch in (first[::-1], second, LATER, PAST, LOG):
        with pytest.raises(InputError, match="already holds these"):
            signedspark.update(updated, batch)
    assert signedspark.update(updated, second.assign(day=second.day + 20)).report["update"]


def test_what_cannot_be_updated_says_why(model):
    others = signedspark.fit(PAST[:300]), signedspark.fit(PAST[:300], time="day", duplicates="sum")
    for old in (STORED / "pooled-model-1", STORED / "pooled-model-2", *others):
        with pytest.raises(InputError, match="efit to update"):
            signedspark.update(old, LATER)
    with pytest.raises(InputError, match="'day'"):
        signedspark.update(model, LATER.drop(columns="day"))
    with pytest.raises(InputError, match="units"):
        signedspark.update(model, LATER.assign(day=LATER.day * 86_400))


def test_a_quiet_day_leaves_the_model_as_it_was(model):
    same = signedspark.update(model, LATER[:0])
    assert warned(same, "unchanged")
    assert np.array_equal(scores(same), scores(model))


def test_a_backtest_is_a_loop_of_score_and_update(model, backtest):
    expected = []
    for _, week in LATER.groupby(LATER.day // 7):
        expected.append(scores(model, week))
        model = signedspark.update(model, week)
    assert chances(backtest, "time") == pytest.approx(np.concatenate(expected), abs=1e-6)


def test_a_long_backtest_goes_block_by_block(model, backtest, monkeypatch):
    monkeypatch.setattr("signedspark.model.events.backtest._EVENTS_AT_ONCE", 100)
    in_blocks = signedspark.evaluate(LATER, model=model, refresh=7)
    assert chances(in_blocks, "time") == pytest.approx(chances(backtest, "time"), abs=1e-6)


def test_the_periods_add_up_and_refreshing_pays(model, backtest):
    periods, metrics = backtest.periods, backtest.report["metrics"]
    assert periods.time.tolist() == list(range(154, 200, 7))
    assert periods.events.tolist() == LATER.groupby(LATER.day // 7).size().tolist()
    assert np.average(periods.log_loss, weights=periods.events) == pytest.approx(
        metrics["log_loss"]
    )
    frozen = signedspark.evaluate(LATER, model=model).report["metrics"]
    assert metrics["log_loss"] < 0.9 * frozen["log_loss"] < 0.9 * frozen["constant_log_loss"]
    assert "updated every 7" in summary(backtest)


def test_a_stored_model_is_measured_as_its_split_would_be(model, backtest):
    stored = signedspark.evaluate(LATER, model=model, refresh=7)
    assert np.array_equal(chances(stored, "time"), chances(backtest, "time"))
    assert np.array_equal(
        chances(signedspark.evaluate(LATER, model=model), "time"), scores(model, LATER)
    )
    assert not stored.report["warnings"]
    assert warned(signedspark.evaluate(LOG, model=model), "flatters")


def test_no_sign_reaches_a_prediction_of_its_own_time_or_before(model):
    flipped = LATER.assign(rating=np.where(LATER.day >= 180, -LATER.rating, LATER.rating))
    honest, other = (
        chances(signedspark.evaluate(it, model=model, refresh=0), "time") for it in (LATER, flipped)
    )
    until = (LATER.day <= 180).sum()
    assert np.array_equal(honest[:until], other[:until])
    assert np.abs(honest[until:] - other[until:]).mean() > 0.05


def test_shuffled_signs_cannot_be_predicted():
    log = LOG.assign(rating=np.random.default_rng(0).permutation(LOG.rating))
    metrics = signedspark.evaluate(log, time="day", train_share=0.5, refresh=0).report["metrics"]
    assert metrics["auc"] == pytest.approx(0.5, abs=0.04)
    assert metrics["log_loss"] < 1.03 * metrics["constant_log_loss"]


def test_scores_age_and_a_stale_model_says_so(model):
    soon, late = (signedspark.score(model, ASKED.assign(day=it)) for it in (160, 260))
    assert chances(late).std() < 0.9 * chances(soon).std()
    assert warned(late, "stale")
    assert not warned(soon, "stale")


def test_a_history_that_has_grown_old_is_left_to_its_own_trees(model, tmp_path):
    signedspark.fit(PAST, time="day", out=tmp_path / "model")
    entries = json.loads((tmp_path / "model/model.json").read_text())
    (read,) = np.flatnonzero(entries["stale"]["network"]["weights"])
    assert entries["features"][read] == "log_age"
    assert np.array_equal(scores(tmp_path / "model"), scores(model))
    fresh, stale = (scores(model, ASKED.assign(day=day)) for day in (160, 400))
    assert np.std(stale) < 0.8 * np.std(fresh)


def test_a_backtest_of_a_model_that_cannot_be_updated_is_refused():
    tied = LOG.assign(day=np.where(LOG.day < 160, 0, LOG.day))
    with pytest.raises(InputError, match="cannot be updated; leave out refresh="):
        signedspark.evaluate(tied, refresh=7, **SPLIT)


def test_an_account_that_turned_bad_scores_below_a_steady_one(model):
    news = pd.DataFrame({"src": [1, 1, 1], "dst": [100, 100, 101], "rating": [10, -10, 5]})
    updated = signedspark.update(model, news.assign(day=[160, 161, 160]))
    turned, steady = scores(updated, pd.DataFrame({"src": 2, "dst": [100, 101], "day": 162}))
    assert turned < steady


def test_without_direction_a_pair_scores_alike_both_ways():
    model = signedspark.update(signedspark.fit(PAST[:1500], time="day", undirected=True), LATER)
    there, back = (
        signedspark.score(model, it).predictions.p_positive.tolist()
        for it in (ASKED, ASKED.rename(columns={"src": "dst", "dst": "src"}))
    )
    assert there == back


def test_two_modes_and_attributes_follow_updates():
    log = LOG.assign(kind=np.where(LOG.index % 5, "sale", "fine"))
    log["rating"] = np.where(log.kind == "fine", -1, log.rating)
    options = {"time": "day", "bipartite": True, "features": "kind"}
    model = signedspark.fit(
        log[:1500], node_table=pd.DataFrame({"id": [1], "mode": "src", "age": 3}), **options
    )
    news = pd.DataFrame({"src": [500], "dst": [600], "rating": 1, "day": 90})
    pairs = pd.DataFrame(
        {"src": [500, 600], "dst": [600, 500], "day": 91, "kind": ["sale", "fine"]}
    )
    scored = signedspark.score(signedspark.update(model, news), pairs).predictions
    assert scored.src_seen.tolist() == scored.dst_seen.tolist() == [True, False]
    assert scored.sign.tolist() == [1, -1]


def test_the_commands_keep_dates_and_count_days_from_midnight(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    dated = LOG.assign(day=pd.Timestamp("2024-01-01 18:00") + pd.to_timedelta(LOG.day, "D"))
    dated[:900].to_csv("past.csv", index=False)
    dated[1000:1200].to_csv("new.csv", index=False)
    for line in (
        "fit past.csv --time day --out model",
        "update model new.csv --out next",
        "evaluate new.csv --model model --refresh 1d --out check",
    ):
        main(line.split())
    assert "200 events" in capsys.readouterr().out
    assert "Log loss by period" in Path("check/report.html").read_text()
    days = sorted(set(dated.day[1000:1200].dt.tz_localize("UTC")))
    periods, predictions = (pd.read_parquet(f"check/{it}") for it in ("periods", "predictions"))
    assert periods.time.tolist() == [it.floor("D") for it in days]
    assert sorted(set(predictions.time)) == days
    assert signedspark.update("next", dated[1200:1201]).report["model"]["events"] == 1101


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (SPLIT | {"refresh": "1d"}, "their own units"),
        (SPLIT | {"refresh": "soon"}, "such as 1d"),
        (SPLIT | {"refresh": -1}, "such as 1d"),
        (SPLIT | {"refresh": 1, "duplicates": "sum"}, "each row as an event"),
        ({"train_share": 0.5, "refresh": 1}, "time="),
        ({"time": "day", "refresh": 1}, "train_share="),
        ({"time": "day", "duplicates": "events"}, "one sign for each pair"),
        ({"duplicates": "latest"}, "time="),
        ({"model": STORED / "pooled-model-1", "train_share": 0.5}, "stored model="),
        ({"model": STORED / "pooled-model-1", "refresh": 1}, "efit to backtest"),
    ],
)
def test_options_that_cannot_act_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        signedspark.evaluate(LOG, **options)


@pytest.mark.every_spark
def test_spark_updates_and_backtests_as_the_local_engine_does(
    spark, model, backtest, tmp_path, monkeypatch
):
    monkeypatch.setattr("signedspark.engines.spark.engine._DRIVER_NODE_BYTES", 0)
    on_spark = {"engine": "spark", "spark": spark}
    stored = signedspark.evaluate(LATER, model=model, refresh=7, **on_spark)
    assert chances(stored, "time") == pytest.approx(chances(backtest, "time"), abs=1e-6)

    signedspark.update(model, LATER, out=tmp_path / "model", **on_spark)
    expected = pytest.approx(scores(signedspark.update(model, LATER)), abs=1e-6)
    assert scores(tmp_path / "model") == expected
    with pytest.raises(InputError, match="already holds"):
        signedspark.update(tmp_path / "model", LATER)
    pairs = spark.createDataFrame(ASKED)
    assert scores(tmp_path / "model", pairs, **on_spark) == expected
    monkeypatch.setattr("signedspark.engines.spark.joins.BROADCAST_BYTES", 0)
    monkeypatch.setattr("signedspark.engines.spark.joins.MOST_ROOMS", 0)
    assert scores(tmp_path / "model", pairs, **on_spark) == expected


def test_a_model_can_be_updated_in_its_own_folder(engine, tmp_path):
    log, folder = moody_log(1000), tmp_path / "model"
    signedspark.fit(log[:800], time="day", out=folder)
    expected = signedspark.score(signedspark.update(folder, log[800:]), log).predictions
    signedspark.update(folder, log[800:], out=folder, overwrite=True, **engine)
    assert signedspark.score(folder, log).predictions.equals(expected)
