"""A mount that can rename no folder, or nothing at all, and has no locks."""

import errno
import os
from pathlib import Path

import pytest

import signedspark
from signedspark import InputError
from signedspark.io import files, staging
from signedspark.io.folders import open_folder
from tests.io.test_folders import make, value_in


@pytest.fixture(params=["folders", "files too"], autouse=True)
def mount(request, monkeypatch):
    def refusing(real):
        def call(source, *rest, **more):
            if request.param == "files too" or Path(source).is_dir():
                raise OSError(errno.ENOSYS, "Function not implemented")
            return real(source, *rest, **more)

        return call

    for name in ("rename", "replace", "link"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    monkeypatch.setattr(staging, "_exchange", lambda first, second: False)
    monkeypatch.setattr(staging, "try_lock", lambda file: None)


def test_a_result_is_written_and_replaced(tmp_path):
    make(out := tmp_path / "out")
    (out / "notes.txt").write_text("mine")
    make(out, 2, overwrite=True)
    assert (value_in(out), (out / "notes.txt").read_text()) == (2, "mine")
    assert list(tmp_path.iterdir()) == [out]
    for edges in (30, 40):
        signedspark.generate(nodes=20, edges=edges, out=tmp_path / "g", overwrite=True)
    assert signedspark.inspect(tmp_path / "g").report["graph"]["edges"] == 40


@pytest.mark.parametrize("moves", range(8))
def test_an_interrupt_at_any_move_leaves_the_old_result(tmp_path, monkeypatch, moves):
    make(out := tmp_path / "out")
    move, countdown = files.move_file, iter(range(moves, -99, -1))

    def interrupted(source, target):
        if next(countdown) == 0:
            if moves:  # a kill here must leave nothing that is taken for a result
                with pytest.raises(InputError, match="incomplete"):
                    open_folder(out, "select")
            with pytest.raises(InputError, match="killed doing so"):
                make(out, 3, overwrite=True)
            raise KeyboardInterrupt
        move(source, target)

    monkeypatch.setattr(files, "move_file", interrupted)
    with pytest.raises(KeyboardInterrupt):
        make(out, 2, overwrite=True)
    assert value_in(out) == 1
    assert list(tmp_path.iterdir()) == [out]
