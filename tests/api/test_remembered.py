"""A model reads later tables as it read its own, and says where they differ."""

import datetime as dt

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import signedspark
from tests.io.reading.helpers import INPUTS, write
from tests.logs import moody_log, ratings
from tests.tables import frame, rows

TRADES = ratings().rename(columns={"src": "buyer", "dst": "seller"})
PAIRS = TRADES[["buyer", "seller"]][:60]


@pytest.fixture(scope="module")
def model():
    return signedspark.fit(TRADES[["seller", "sign", "buyer"]], src="buyer", dst="seller")


def warnings_of(*arguments, **options):
    return " ".join(signedspark.score(*arguments, **options).report["warnings"])


@pytest.mark.parametrize("names", [["trade_id", "buyer", "seller"], ["seller", "buyer"]])
def test_the_ends_are_those_of_the_fit_and_keep_their_names(model, names, engine):
    table = pa.table(PAIRS.assign(trade_id=PAIRS.index)[names])
    found = frame(signedspark.score(model, table, **engine).predictions)
    usual = signedspark.score(model, PAIRS.set_axis(["src", "dst"], axis=1)).predictions
    assert list(found.columns[: 2 + len(names)]) == ["src", "dst", *names]
    assert found.src.equals(found.buyer)
    assert sorted(found.p_positive) == sorted(usual.p_positive)


def test_ends_of_other_names_get_a_warning_and_the_calls_own_win(model):
    assert "were taken to be 'x' and 'y'" in warnings_of(
        model, PAIRS.set_axis([*"xy"], axis=1).assign(z="a")
    )
    turned = signedspark.score(model, PAIRS, src="seller", dst="buyer").predictions
    assert turned.src.tolist() == PAIRS.seller.tolist()


def test_an_update_and_a_check_read_signs_and_dates_as_the_fit_did():
    log = moody_log(1500)
    day = pd.to_datetime(log.day, unit="D", origin="2020-01-01")
    plain = pd.DataFrame({"src": log.src, "dst": log.dst, "sign": np.sign(log.rating), "on": day})
    own = pd.DataFrame({"to": log.src, "stars": 3 + 2 * plain.sign, "from": log.dst})
    own["on"] = day.dt.strftime("%d/%m/%Y")
    options = {"src": "to", "dst": "from", "positive": ">=4", "negative": "<=2"}
    is_past, is_today = day < "2020-06-02", day == "2020-06-02"
    model = signedspark.fit(own[is_past], time="on", **options)
    found, expected = (signedspark.update(model, it[is_today]) for it in (own, plain))
    assert found.tables["pairs"].equals(expected.tables["pairs"])
    found, expected = (signedspark.evaluate(it[is_today], model=model) for it in (own, plain))
    assert found.report["metrics"] == expected.report["metrics"]


def test_a_date_is_read_as_training_read_it():
    model = signedspark.fit(INPUTS / "opened_train.csv", features="opened")
    iso, *others = (
        signedspark.score(model, INPUTS / f"opened_pairs{it}").predictions["p_positive"]
        for it in (".csv", "_ms.jsonl", "_us.csv")
    )
    assert others == [iso, iso] and max(iso.to_pylist()) < 0.5


@pytest.fixture(scope="module")
def priced():
    random = np.random.default_rng(0)
    table = ratings().assign(price=lambda it: random.uniform(10, 2000, len(it)).round(2))
    table["kind"] = random.choice(["Safe", "Risky"], len(table))
    return signedspark.fit(table, features="price,kind"), table.drop(columns="sign")[:300]


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({}, None),
        ({"price": lambda it: "$" + it.price.astype(str)}, "'price' is unlike training's: 100%"),
        ({"price": lambda it: it.price * 100}, "far outside the range"),
        ({"price": lambda it: it.price / 100}, "much lower"),
        ({"price": None}, "are missing"),
        ({"kind": lambda it: it.kind.replace("Risky", "risky")}, "'kind' is unlike training's"),
        ({"src": lambda it: it.src + 1000}, "100% of the pairs have a node without labels"),
        ({"dst": 3}, "The scores have drifted"),
    ],
)
def test_drift_is_reported_and_warned_of(priced, change, warning):
    model, pairs = priced
    report = signedspark.score(model, pairs.assign(**change)).report
    assert set(report["drift"]["features"]) == {"price", "kind"}
    assert warning in " ".join(report["warnings"]) if warning else not report["warnings"]


def test_both_engines_measure_the_same_drift(priced, spark):
    model, pairs = priced[0], pa.table(priced[1].assign(kind="other"))
    local, theirs = (
        signedspark.score(model, pairs, **it).report["drift"] for it in ({}, {"spark": spark})
    )
    assert local["features"] == theirs["features"]
    assert local["negative"] == pytest.approx(theirs["negative"], abs=1e-3)


@pytest.mark.parametrize("form", ["csv", "parquet", "table", "nothing", "no files"])
def test_a_night_without_rows_gives_an_empty_table_of_the_usual_schema(
    model, form, engine, tmp_path
):
    def source(table, name):
        if form == "table":
            return pa.table(table)
        (table.to_parquet if form == "parquet" else table.to_csv)(tmp_path / name, index=False)
        return tmp_path / name

    pairs = PAIRS if form in ("nothing", "no files") else PAIRS.assign(note=1.5)
    quiet = source(pairs[:0], "quiet")
    quiet = {
        "nothing": write(tmp_path, ""),
        "no files": write(tmp_path, "", "night/_SUCCESS").parent,
    }.get(form, quiet)
    for name, night in (("usual", source(pairs, "busy")), ("none", quiet)):
        signedspark.score(model, night, out=tmp_path / name, top=3, **engine)
    for table in ("predictions", "top"):
        usual, found = (parquet.read_table(tmp_path / it / table) for it in ("usual", "none"))
        assert len(found) == 0
        assert (found.schema.names, found.schema.types) == (usual.schema.names, usual.schema.types)


def test_a_glob_keeps_the_partition_column(model, engine, tmp_path):
    PAIRS.assign(day=["mon", "tue"] * 30).to_parquet(
        tmp_path / "pairs", partition_cols=["day"], index=False
    )
    for pattern in ("day=*", "day=*/*.parquet", "*/*"):
        found = frame(signedspark.score(model, tmp_path / "pairs" / pattern, **engine).predictions)
        assert found.day.value_counts().to_dict() == {"mon": 30, "tue": 30}


@pytest.mark.every_spark
@pytest.mark.parametrize("direct_io", [None, False])
def test_spark_writes_timestamps_that_arrow_reads_rightly(model, spark, direct_io, tmp_path):
    ends = [dt.datetime(1, 1, 1), dt.datetime(9999, 12, 31)]
    own = {"until": pa.array(ends, pa.timestamp("us", "UTC")), "on": [it.date() for it in ends]}
    parquet.write_table(pa.table({"src": [1, 2], "dst": [2, 3], **own}), tmp_path / "pairs.parquet")
    setting = spark.conf.get("spark.sql.parquet.outputTimestampType")
    signedspark.score(
        model, tmp_path / "pairs.parquet", out=tmp_path / "out", spark=spark, direct_io=direct_io
    )
    found = parquet.read_table(tmp_path / "out/predictions").sort_by("src")
    assert rows(found.select([*own])) == rows(pa.table(own))
    assert spark.conf.get("spark.sql.parquet.outputTimestampType") == setting


def test_times_that_were_numbers_are_never_taken_for_dates():
    log = moody_log(600).assign(day=lambda it: it.day + 12_000)
    model, tonight = signedspark.fit(log, time="day"), log[log.day.between(12_001, 12_099)]
    assert "times_are_dates" not in signedspark.score(model, tonight).report["input"]
