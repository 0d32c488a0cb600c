import pytest
from pyarrow import fs

from signedspark.storage import locations


@pytest.fixture
def store(tmp_path, monkeypatch):
    """To Arrow, a URI of any other file system now names a place within ``tmp_path``."""
    files = fs.SubTreeFileSystem(str(tmp_path), fs.LocalFileSystem())
    monkeypatch.setattr(locations, "resolve_uri", lambda uri: (files, uri.partition("://")[2]))
