"""Ambiguous, bad and oversized input."""

import gzip

import pytest

from signedspark.errors import InputError
from signedspark.io.reading import limits
from signedspark.io.reading.options import ReadOptions
from tests.io.reading.helpers import (
    NAMED,
    NUMBERED,
    lines,
    read,
    triples,
    warns,
    weights,
    with_signs,
    write,
)


@pytest.mark.parametrize("codes", [("0", "1"), ("1", "2"), ("1.0", "0.0", ""), ("0", "1", "2")])
def test_codes_that_could_mean_either_sign_are_refused(tmp_path, codes):
    path = with_signs(tmp_path, *codes)
    with pytest.raises(InputError, match="--positive and --negative"):
        read(path)
    assert len(read(path, signs="ignored").table) == len(codes)


def test_options_settle_the_codes(tmp_path):
    path = with_signs(tmp_path, "0", "1.0", "")
    assert weights(read(path, positive=0, negative=1)) == [1, -1, 0]
    assert weights(read(path, positive="1", negative="0")) == [-1, 1, 0]
    assert weights(read(path, positive=1)) == [0, 1, 0]
    stars = with_signs(tmp_path, 1, 2, 3, 4, 5)
    assert weights(read(stars, positive="4,5", negative=[1, 2], unknown=3)) == [-1, -1, 0, 1, 1]
    with pytest.raises(InputError, match=r"line 3: sign '3' is not among the values given"):
        read(stars, positive="4,5", negative=[1, 2])


def test_options_map_unfamiliar_words(tmp_path):
    path = write(tmp_path, "src,dst,relation\na,b,Loves\nb,c,hates\n")
    with pytest.raises(InputError, match="--positive"):
        read(path)
    assert weights(read(path, positive="loves", negative="HATES")) == [1, -1]


def test_no_negative_sign_is_a_warning(tmp_path):
    result = read(with_signs(tmp_path, 1, 1, ""))
    assert weights(result) == [1, 1, 0]
    assert "no sign is negative" in result.warnings[0]
    assert read(with_signs(tmp_path, 1, -1, 0)).warnings == []


BAD_ROWS = {
    b"ann,bob,maybe": "sign 'maybe' is not",
    b"ann,bob,inf": "sign 'inf' is not",
    b"ann,bob,#DIV/0!": "sign '#DIV/0!' is not",
    b"ann,bob": "2 fields where others have 3",
    b"ann,bob,1,5": "4 fields where others have 3",
    b"Total,,4": "dst is missing",
    b'ann,bob,"1': "sign '\"1' is not",
}


@pytest.mark.parametrize("place", [0, 2, 4])
@pytest.mark.parametrize("header", ["", "src,dst,sign\n"])
@pytest.mark.parametrize("bad", BAD_ROWS)
def test_a_bad_row_is_named_or_saved(tmp_path, bad, header, place):
    content = (header + lines(NAMED[:place])).encode() + bad + b"\n" + lines(NAMED[place:]).encode()
    path, line = write(tmp_path, content), place + 1 + bool(header)
    with pytest.raises(InputError, match="--skip-bad-rows") as refusal:
        read(path)
    for part in (f"{path} line {line}:", BAD_ROWS[bad], bad.decode()):
        assert part in str(refusal.value)

    result = read(path, skip_bad_rows=True)
    assert triples(result) == NAMED
    assert result.report["bad_rows"] == 1
    (saved,) = result.bad_rows.to_pylist()
    assert (saved["file"], saved["line"], saved["text"]) == (str(path), line, bad.decode())


def test_line_numbers_hold_across_blocks_comments_and_quoted_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 97)
    text = "src,dst,sign,note\r\n" + '1,2,-1,"a\r\nb"\r\n\r\n# c\r\n' * 300 + "1,x,bad,\r\n"
    result = read(write(tmp_path, text), skip_bad_rows=True)
    assert triples(result) == [(1, 2, -1.0)] * 300  # The skipped row's x makes no id text.
    assert result.bad_rows["line"].to_pylist() == [1202]


def test_a_stray_byte_in_utf8_names_its_line(tmp_path):
    path = write(tmp_path, "Zoë,José,1\nJosé,Zoë,-1\n".encode() + b"Zo\xeb,b,1\n")
    with pytest.raises(InputError, match=r"line 3: .*--encoding"):
        read(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "has no edges"),
        ("# only a comment\n\n", "has no edges"),
        ("src,dst,sign\n", "has no edges"),
        ("target,sign,note\na,1,x\nb,-1,y\n", "no src column .*'target', 'sign', 'note'"),
        ("source,sign\na,1\nb,-1\n", "no dst column"),
        ("a:b:1\nb:c:-1\n", "--sep"),
        ("src,dst,p,q\na,b,1,-1\nb,c,-1,1\n", "any of 'p', 'q' could be the sign"),
        ("src,dst,sign,sign\na,b,1,-1\n", "several columns named 'sign'"),
        ("0,7,8,1\n1,8,9,-1\n2,9,7,1\n", "row numbers"),
        ("0 1 -1 1\n1 0 1 0\n-1 1 0 1\n", "looks like a matrix"),
        ("<!DOCTYPE html><html>Not found</html>", "web page"),
    ],
)
def test_unusable_tables_are_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b,maybe\nc,d,1\nd,e,-1\n", "--no-header"),
        ("person,friend\na,b\nb,c\n", "--header"),
        ("1.0,2,1\n2.0,1,-1\n", "looks rewritten"),
        ("2-Sep,TP53,1\nTP53,MYC,-1\n", "looks rewritten"),
        ("1,2,1,999\n2,3,-1\n3,4,1,999\n", "end early"),
        ("p,q,r,sign\na,b,c,1\nb,c,a,-1\n", "--src and --dst"),
    ],
)
def test_a_judgement_call_is_reported(tmp_path, text, message):
    assert warns(read(write(tmp_path, text), signs="optional"), message)


@pytest.mark.parametrize(
    "options",
    [
        {"sep": "::"},
        {"encoding": "klingon"},
        {"encoding": "zlib"},
        {"src": 0},
        {"src": 1.5},
        {"sign": "absent"},
        {"src": 1, "dst": 1},
        {"header": "yes"},
        {"positive": "1", "negative": "1.0"},
    ],
)
def test_senseless_options_are_refused(tmp_path, options):
    with pytest.raises(InputError, match=next(iter(options))):
        read(write(tmp_path, lines(NUMBERED)), **options)


def test_options_can_be_copied_and_compared():
    options = ReadOptions(positive=[1, "ally"], sep="tab")
    assert ReadOptions(**vars(options)) == options


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (("01/02/2024", "02/01/2024"), "several ways; pass --time-format"),
        (("5", ""), "line 2: its time is missing"),
        (("17", "2024-01-31"), "some times are numbers"),
        (("2024-01-31", "2024-02-30"), "line 2: time .2024-02-30."),
        (("1", "inf"), "line 2: time .inf."),
    ],
)
def test_times_that_cannot_be_ordered_are_refused(tmp_path, times, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, "a,b,1,{}\nb,c,-1,{}\n".format(*times)), time=4)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"nothing\.csv: no such file"):
        read(tmp_path / "nothing.csv")


def test_an_endless_line_is_refused_before_it_is_unpacked(tmp_path):
    member = gzip.compress(b"a" * (1 << 24))
    with pytest.raises(InputError, match="line longer than 16 MiB"):
        read(write(tmp_path, member * 1000))  # 16 GiB if it were all read.


def test_a_quote_that_never_closes_swallows_no_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 512)
    monkeypatch.setattr(limits, "MAX_LINE_BYTES", 4096)
    result = read(write(tmp_path, '"3,4,1\n' + lines(NUMBERED * 1000)), skip_bad_rows=True)
    assert triples(result) == NUMBERED * 1000
    assert result.bad_rows["reason"].to_pylist() == ["an id has no closing quote"]


def test_rows_are_refused_before_they_fill_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "memory_for_rows", lambda: 1000)
    with pytest.raises(InputError, match="--engine spark"):
        read(write(tmp_path, lines(NUMBERED * 100)))


def test_a_document_past_its_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_DOCUMENT_BYTES", 100)
    with pytest.raises(InputError, match="CSV or Parquet"):
        read(write(tmp_path, "graph [\n" + "node [ id 1 ]\n" * 100 + "]"))
