"""What choosing an engine and sizing its memory ask of the machine."""

import os

import pytest

from signedspark import sizes
from signedspark.engines.choice import EngineSettings, choose_engine
from signedspark.engines.spark import session
from signedspark.io.reading import edges, limits


@pytest.mark.parametrize(("stated", "gibibytes"), [("max\n", 64), (f"{6 << 30}\n", 6)])
def test_a_containers_limit_is_the_machines_memory(tmp_path, monkeypatch, stated, gibibytes):
    (tmp_path / "limit").write_text(stated)
    monkeypatch.setattr(sizes, "CONTAINER_LIMITS", (tmp_path / "absent", tmp_path / "limit"))
    monkeypatch.setattr(os, "sysconf", {"SC_PAGE_SIZE": 1 << 30, "SC_PHYS_PAGES": 64}.get)
    assert session._local_memory_gb() == min(8, gibibytes // 3)
    assert limits.memory_for_rows() == limits.MEMORY_SHARE * (gibibytes << 30)


def test_choosing_an_engine_lists_a_local_input_once(tmp_path, monkeypatch):
    (path := tmp_path / "edges.csv").write_text("1,2,1\n")
    listed, list_files = [], edges.list_files
    monkeypatch.setattr(edges, "list_files", lambda it: listed.append(it) or list_files(it))
    assert choose_engine(EngineSettings(), [path], "as its files", None).name == "local"
    assert listed == [path]
