"""Dates in any spelling, and the kinds of columns, which only a whole column can settle."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import signedspark
from signedspark import InputError
from signedspark.io.reading import limits
from signedspark.tables.context import FIRST_CATEGORY
from tests.io.reading.helpers import INPUTS, offered, read, warns, write
from tests.tables import frame

_SECONDS = np.random.default_rng(0).integers(0, 50 * 365 * 86_400, 60)
MOMENTS = [datetime(1975, 1, 1, tzinfo=UTC) + timedelta(seconds=int(it)) for it in _SECONDS]


def dated(times, column="when"):
    return pa.table({"src": range(len(times)), "dst": range(1, len(times) + 1), column: times})


def seconds(times, **options):
    return read(dated(times), "ignored", time="when", **options).table["time"].to_pylist()


def attribute(values, **options):
    result = read(dated(values, "x"), "ignored", features=["x"], **options)
    return result.table["feature_0"].to_pylist(), result


@pytest.mark.parametrize(
    "format",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y %H:%M", "%m-%d-%Y %I:%M:%S %p", "%m/%d/%y", "%Y-%m"),
        *("%d %b %Y", "%B %d, %Y", "%d-%b-%y", "%b %Y", "%m/%Y", "%H:%M, %d %B %Y", "%Y年%m月%d日"),
        *("%a %b %d %H:%M:%S UTC %Y", "%a, %d %b %Y %H:%M:%S GMT", "%d/%b/%Y:%H:%M:%S +0000"),
        *("%Y%m%dT%H%M%SZ", "%Y-%m-%d %I:%M %p", "%A, %B %d, %Y at %I:%M%p", "%YM%m"),
    ],
)
@pytest.mark.parametrize("is_padded", [True, False])
def test_a_spelling_gives_the_times_that_strptime_does(format, is_padded):
    texts = [it.strftime(format) for it in MOMENTS]
    expected = [datetime.strptime(it, format).replace(tzinfo=UTC).timestamp() for it in texts]
    if not is_padded and "T" not in format and "%y" not in format:
        texts = pd.Series(texts).str.replace(r"(?<![\w:+])0(?=[1-9]\b)", "", regex=True).tolist()
    assert seconds(texts) == seconds(texts, time_format=format) == attribute(texts)[0] == expected


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        *(("2020Q3", "2020-07-01"), ("Q2 2020", "2020-04-01"), ("2020-H2", "2020-07-01")),
        *(("4Q2020", "2020-10-01"), ("2020-W02", "2020-01-06"), ("March 3rd, 2020", "2020-03-03")),
        ("2020/1/2 12:30 AM", "2020-01-02 00:30"),
        ("2020/1/2 12:30:01.25 pm", "2020-01-02 12:30:01.25"),
        ("Thu Jan 02 2020 10:00:00 GMT+0100 (Central European Time)", "2020-01-02 09:00"),
        ("2 Jan 2020 10:00 EST", "2020-01-02 15:00"),
        ("<[2020-01-02, 2021-01-01]>", "2020-01-02"),
    ],
)
def test_rarer_spellings(text, meant):
    assert seconds([text]) == [pd.Timestamp(meant).timestamp()]


@pytest.mark.parametrize(
    "text", ["May 20", "SEPT2", "31/02/2020", "2020Q5", "1/2/2020 25:00", "2 Jan 2020 10:00 IST"]
)
def test_what_is_no_certain_date_is_a_bad_row(text):
    with pytest.raises(InputError, match=r"row 2: time .* is no date.*--time-format"):
        seconds(["2020-01-01", text])


@pytest.mark.parametrize(
    ("file", "column"),
    [
        *(
            ("dates_refused.csv", it)
            for it in pd.read_csv(INPUTS / "dates_refused.csv").columns[4:]
        ),
        *(("dates_misordered.csv", it) for it in ("two_units", "month_dot_year", "ddmmyyyy")),
    ],
)
def test_every_column_has_the_order_of_the_iso_dates(file, column):
    for source in (INPUTS / file, pd.read_csv(INPUTS / file)):  # pandas drops their zeros
        found, iso = (np.array(read(source, time=it).table["time"]) for it in (column, "iso"))
        assert np.abs(found - iso).max() < 31 * 86_400
        assert (np.diff(found[np.argsort(iso)]) >= 0).all()


@pytest.mark.every_spark
def test_one_day_over_12_settles_every_block_and_task(engine, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 2000)
    monkeypatch.setattr(limits, "SMALL_BYTES", 0)
    for part, days in enumerate([[2] * 300, [2] * 300 + [13]]):
        rows = (
            f"{part}{at},x,{(-1) ** at},{day}/0{3 + part}/2020\n" for at, day in enumerate(days)
        )
        write(tmp_path, "src,dst,sign,when\n" + "".join(rows), f"log/{part}.csv")
    result = signedspark.select(tmp_path / "log", time="when", **engine)
    days = set(pd.to_datetime(frame(result.plan).time, unit="s").astype(str))
    assert days == {"2020-03-02", "2020-04-02", "2020-04-13"}
    assert result.report["input"]["time_kind"] == "day first"


@pytest.mark.parametrize(
    ("texts", "readings"),
    [
        (["1.2.2020 10:30"], ["2020-01-02 10:30", "2020-02-01 10:30"]),
        (["25/03/19"], ["2019-03-25", "2025-03-19"]),
    ],
)
def test_each_format_that_a_refusal_offers_works(texts, readings):
    with pytest.raises(InputError, match="several ways") as refusal:
        seconds(texts)
    for choice, meant in enumerate(readings):
        assert seconds(texts, **offered(refusal.value, choice)) == [pd.Timestamp(meant).timestamp()]


def test_a_format_may_have_colons_outside_its_clock():
    with pytest.raises(InputError, match="is no date"):
        seconds(["1970:01:02 00:00:05"])
    assert seconds(["1970:01:02 00:00:05"], time_format="%Y:%m:%d %H:%M:%S") == [86_405]


def test_two_orders_in_one_column_are_refused():
    with pytest.raises(InputError, match="in two orders"):
        seconds(["13/01/2020", "01/13/2020"])
    with pytest.raises(InputError, match="row 2: time '01/13/2020' is no date of the format"):
        seconds(["13/01/2020", "01/13/2020"], time_format="%d/%m/%Y")


def test_digits_that_could_be_dates_in_two_orders_get_a_warning_whose_remedy_works():
    result = read(dated([1022020, 2012021]), "ignored", time="when")
    (warning,) = result.warnings
    expected = [pd.Timestamp(it).timestamp() for it in ("2020-02-01", "2021-01-02")]
    assert seconds([1022020, 2012021], **offered(warning)) == expected


@pytest.mark.parametrize("times", [[1990, 1991], [20200131, 20191231], [0.5, 3], [1e9, 5e10, 1e12]])
def test_numbers_that_are_in_order_stay_as_they_are(times):
    result = read(dated(times), "ignored", time="when")
    assert (result.table["time"].to_pylist(), result.warnings) == (times, [])


def test_a_year_among_dates_is_its_first_day():
    assert seconds(["1971", "1971-02"]) == [365 * 86_400, 396 * 86_400]


@pytest.mark.parametrize("format", ["%Q", "dd/mm/yyyy", "%d/%m"])
def test_a_format_that_cannot_work_is_refused(format):
    with pytest.raises(InputError, match="must be a strptime format"):
        seconds(["1"], time_format=format)


def test_ambiguous_dates_in_a_feature_are_categories_until_the_order_is_given():
    values, result = attribute(["01/02/2020", "03/04/2020"])
    assert min(values) >= FIRST_CATEGORY
    values, _ = attribute(["01/02/2020"], **offered(result.warnings[0], 1))
    assert values == [pd.Timestamp("2020-02-01").timestamp()]


def test_a_few_codes_that_look_like_dates_stay_categories():
    values, result = attribute(["3 May 2020", "north", "south"])
    assert min(values) >= FIRST_CATEGORY and not result.warnings


@pytest.mark.parametrize("codes", [["1.10", "1.1"], ["007", "7"]])
def test_codes_never_merge_in_silence(codes, tmp_path):
    for typed in (pa.array(codes), pa.array(pd.Categorical(codes))):
        assert len(set(attribute(typed)[0])) == 2
    path = write(tmp_path, "src,dst,x\n1,2,{}\n2,3,{}\n".format(*codes))
    result = read(path, "ignored", features=["x"])
    assert warns(result, "were read as one number")
    declared = read(path, "ignored", features=["x"], **offered(result.warnings[0]))
    assert declared.table["feature_0"].to_pylist() == attribute(codes)[0]


def test_a_categorical_that_names_nothing_is_refused():
    with pytest.raises(InputError, match="categorical= names 'dya'"):
        signedspark.fit(INPUTS / "two_days.csv", features="day", categorical="dya")
