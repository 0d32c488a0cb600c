"""Output folders: what may be replaced, and what may be opened."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from signedspark.errors import InputError
from signedspark.io import manifest, staging
from signedspark.io.folders import OutputFolder, open_folder, read_table
from tests.io.reading.helpers import write

PART = "plan/part-00000.parquet"


def make(path, value=1, **options):
    with OutputFolder(path, **options) as folder:
        folder.write_table("plan", pa.table({"src": [value]}))
        folder.write_text("queries.csv", "query_id,src,dst,sign\n")
        folder.commit({"command": "select", "value": value})
    return folder


def value_in(path):
    (value,) = read_table(path, "plan")["src"].to_pylist()
    assert open_folder(path, "select")["value"] == value
    return value


@pytest.fixture
def out(tmp_path):
    make(tmp_path / "out")
    return tmp_path / "out"


def test_nothing_shows_until_the_commit_and_nothing_is_left_beside_it(tmp_path):
    out = tmp_path / "new" / "out"
    with OutputFolder(out) as folder:
        folder.write_table("plan", pa.table({"src": [1]}))
        assert not out.exists()
        folder.commit({"command": "select", "auc": float("nan"), "edges": np.int64(3)})
    assert list(out.parent.iterdir()) == [out]
    assert pq.read_table(out / "plan").to_pydict() == {"src": [1]}
    assert json.loads((out / "report.json").read_text()).items() >= {("auc", None), ("edges", 3)}


@pytest.mark.parametrize("atomic", [True, False])
def test_a_result_is_replaced_only_when_asked(out, atomic, monkeypatch):
    if not atomic:
        monkeypatch.setattr(staging, "_exchange", lambda first, second: False)
    with pytest.raises(InputError, match="--overwrite"):
        make(out, 2)
    assert value_in(out) == 1
    make(out, 2, overwrite=True)
    assert value_in(out) == 2
    assert list(out.parent.iterdir()) == [out]


def test_a_failed_run_leaves_the_old_result_and_no_scratch(out):
    with pytest.raises(KeyboardInterrupt), OutputFolder(out, overwrite=True) as folder:
        folder.write_text("x", "y")
        raise KeyboardInterrupt
    assert value_in(out) == 1
    assert list(out.parent.iterdir()) == [out]


def test_an_empty_folder_a_link_and_a_file_uri_are_fine(tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "link").symlink_to(tmp_path / "empty")
    make(tmp_path / "link")
    make((tmp_path / "empty").as_uri(), 2, overwrite=True)
    assert (tmp_path / "link").is_symlink()
    assert value_in(tmp_path / "link") == 2


@pytest.mark.parametrize("name", ["thesis.tex", "report.json", "_manifest.json"])
def test_someone_elses_folder_or_file_is_never_replaced(tmp_path, name):
    theirs = write(tmp_path, '{"format_version": 1, "command": "select"}', f"out/{name}")
    for target, message in ((theirs.parent, "not written by signedspark"), (theirs, "is a file")):
        with pytest.raises(InputError, match=message):
            make(target, overwrite=True)
    assert theirs.exists()


def test_a_folder_that_appears_during_the_run_is_not_replaced(tmp_path):
    with OutputFolder(tmp_path / "out", overwrite=True) as folder:
        theirs = write(tmp_path, "mine", "out/notes.txt")
        with pytest.raises(InputError, match="not written by signedspark"):
            folder.commit({"command": "select"})
    assert theirs.read_text() == "mine"


def test_a_folder_that_holds_the_input_is_never_replaced(out):
    (out.parent / "alias").symlink_to(out / "plan")
    for source in (out, out / "queries.csv", f"{out}/plan/*.parquet", out.parent / "alias"):
        with pytest.raises(InputError, match="holds the input"):
            make(out, 2, overwrite=True, inputs=[pa.table({}), source])


def test_the_working_folder_is_never_replaced(out, monkeypatch):
    monkeypatch.chdir(out)
    with pytest.raises(InputError, match="working folder"):
        make(".", overwrite=True)


def test_answers_and_added_files_outlive_every_overwrite(out):
    write(out, "first answers", "queries.csv")
    write(out, "notes", "mine/notes.txt")
    assert value_in(out) == 1
    assert "kept" in make(out, 2, overwrite=True).warnings[0]
    write(out, "second answers", "queries.csv")
    make(out, 3, overwrite=True)
    assert value_in(out) == 3
    assert (out / "mine/notes.txt").read_text() == "notes"
    kept = {path.read_text() for path in (out / "kept").iterdir()}
    assert kept == {"first answers", "second answers"}


def test_a_live_run_is_not_swept_away(out):
    with OutputFolder(out, overwrite=True) as slow:
        slow.write_table("plan", pa.table({"src": [3]}))
        make(out, 2, overwrite=True)
        slow.commit({"command": "select", "value": 3})
    assert value_in(out) == 3


def change(name, edit):
    return lambda out: (out / name).write_bytes(edit((out / name).read_bytes()))


DAMAGE = {
    "truncated table": (change(PART, lambda b: b[:-9]), f"{PART} was truncated"),
    "one changed byte": (change(PART, lambda b: b[:9] + bytes([b[9] ^ 1]) + b[10:]), "edited"),
    "missing part": (lambda out: (out / PART).unlink(), f"incomplete: {PART} is missing"),
    "added part": (lambda out: write(out, "x", "plan/more.parquet"), "more.parquet was added"),
    "no report": (lambda out: (out / "report.json").unlink(), "incomplete"),
    "truncated report": (change("report.json", lambda b: b[:20]), "report.json is missing, trunc"),
    "edited report": (change("report.json", lambda b: b.replace(b'e": 1', b'e": 2')), "edited"),
    "newer": (change("report.json", lambda b: b.replace(b'n": ', b'n": 99')), "newer format"),
    "other command": (change("report.json", lambda b: b.replace(b"select", b"fit")), "not a plan"),
    "no manifest": (lambda out: (out / "_manifest.json").unlink(), "_manifest.json is missing"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_folder_is_refused_by_name(out, damage):
    harm, message = DAMAGE[damage]
    harm(out)
    with pytest.raises(InputError, match=message) as refusal:
        open_folder(out, "select")
    assert str(out) in str(refusal.value)


def test_past_the_checksum_limit_sizes_are_still_checked(tmp_path, monkeypatch):
    monkeypatch.setattr(manifest, "CHECKSUM_BYTES", 0)
    make(tmp_path / "out")
    DAMAGE["truncated table"][0](tmp_path / "out")
    with pytest.raises(InputError, match="truncated"):
        open_folder(tmp_path / "out", "select")


def test_an_object_store_gets_new_folders_only(tmp_path, store):
    with OutputFolder("store://out") as failed:
        failed.write_text("x", "y")
    assert not (tmp_path / "out").exists()
    make("store://out")
    with pytest.raises(InputError, match="cannot replace a folder safely"):
        make("store://out", 2, overwrite=True)
    assert value_in("store://out") == 1
