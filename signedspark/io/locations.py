"""The one resolver of locations: what a path or a URI means to Python, and what to Spark."""

from __future__ import annotations

import glob
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import TypeGuard
from urllib.parse import parse_qsl, quote, unquote

import pyarrow as pa
from pyarrow import fs

from signedspark.errors import InputError
from signedspark.io import Location as Location
from signedspark.redaction import LOGIN

TABLE_PREFIX = "table:"

_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:/")
_QUERY = re.compile(r"\?\w+=[^?]*$")
_OBJECT_STORE = re.compile(r"(s3[an]?|gs|gcs)://")


def is_location(source: object) -> TypeGuard[Location]:
    """Whether the source names something, rather than being a table in memory."""
    return isinstance(source, str | os.PathLike)


def local_path(location: Location) -> Path | None:
    """The path on this machine, or None for a catalog table or another file system's URI.

    >>> print(local_path("file:///my%20runs/a b#1"), local_path("s3://bucket/runs"))
    /my runs/a b#1 None
    >>> local_path("file:///C:/runs").as_posix()
    'C:/runs'
    """
    text = os.fspath(location)
    if text.startswith("file:"):
        path = re.sub(r"^file:(//[^/]*)?(/(?=[A-Za-z]:/))?", "", text)
        return Path(path if os.path.lexists(path) else unquote(path))
    if text.startswith("dbfs:/Volumes/"):  # Databricks's other name for the mount
        return Path(text.removeprefix("dbfs:"))
    if text.startswith(TABLE_PREFIX) or _URI.match(text):
        return None
    return Path(os.path.expanduser(text))  # noqa: PTH111 (Path's raises on an unknown ~name)


def resolve(location: Location) -> str:
    """An absolute path on this machine, or else the URI as it is."""
    path = local_path(location)
    if path is not None:
        return path.absolute().as_posix()
    uri, query = split_query(os.fspath(location))
    return uri.rstrip("/") + query


def inside(folder: Location, name: str) -> str:
    """The location of a name within a folder."""
    place, query = split_query(resolve(folder))
    return f"{place}/{name}{query}"


def parent_of(location: Location) -> str:
    """The folder that holds a location."""
    place, query = split_query(resolve(location))
    return (place.rpartition("/")[0] or "/") + query


def is_object_store(location: object) -> bool:
    """Whether a location is in a store that Arrow has a client of its own for."""
    return is_location(location) and _OBJECT_STORE.match(os.fspath(location)) is not None


def split_query(location: str) -> tuple[str, str]:
    """A location, and the settings for Arrow that end a URI. Any other ``?`` is a wildcard.

    >>> split_query("s3://bucket/part-?.csv?region=eu-west-1")
    ('s3://bucket/part-?.csv', '?region=eu-west-1')
    """
    query = _QUERY.search(location) if _URI.match(location) else None
    return (location[: query.start()], query[0]) if query else (location, "")


def local_paths(source: object) -> list[Path]:
    """The existing files and folders on this machine that a source names."""
    if isinstance(source, list | tuple):
        return [path for part in source if is_location(part) for path in local_paths(part)]
    path = local_path(source) if is_location(source) and str(source) else None
    if path is None:
        return []
    if os.path.lexists(path):
        return [path]
    return [Path(match) for match in sorted(glob.glob(str(path), recursive=True))]  # noqa: PTH207


def filesystem(location: Location) -> tuple[fs.FileSystem, str]:
    """The Arrow file system that holds a location, and the path within it."""
    if local_path(location) is not None:
        return fs.LocalFileSystem(), resolve(location)
    return resolve_uri(resolve(location))


def resolve_uri(uri: str) -> tuple[fs.FileSystem, str]:
    """:func:`filesystem` for a URI that is not of this machine.

    A key is written as it is. Only if it is not there, ``%20`` and the like may be escapes.
    """
    place, query = split_query(re.sub(r"^s3[an]:", "s3:", uri))
    place = LOGIN.sub(lambda it: f"{it[1]}:{quote(it[2], safe='%')}@", place)
    root, key = re.findall(r"^([^/]*//[^/]*|[^/]*)(.*)", place, re.DOTALL)[0]
    try:
        files, path = fs.FileSystem.from_uri(root + quote(key, safe="/:@[]+=,") + query)
    except (pa.ArrowException, OSError, ValueError, ImportError) as error:
        raise InputError(
            f"{uri}: this file system cannot be opened from Python ({error}); use a local or "
            "mounted path such as /Volumes/..., or for input, --engine spark"
        ) from None
    if unquote(path) != path:
        with suppress(OSError):
            written, unescaped = files.get_file_info([path, unquote(path)])
            path = unquote(path) if unescaped.type and not written.type else path
    return files, path


def store_settings(uri: str) -> dict[str, str]:
    """Arrow's settings in an S3 URI, under the names that deltalake knows them by."""
    given = dict(parse_qsl(split_query(uri)[1][1:]))
    settings = {"AWS_REGION": given["region"]} if "region" in given else {}
    if host := given.get("endpoint_override"):
        scheme = given.get("scheme", "https")
        settings["AWS_ENDPOINT_URL"] = host if "://" in host else f"{scheme}://{host}"
        settings["AWS_ALLOW_HTTP"] = str(settings["AWS_ENDPOINT_URL"].startswith("http:")).lower()
    if login := LOGIN.search(uri):
        keys = map(unquote, login.groups())
        settings |= zip(("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"), keys, strict=True)
    return settings


def spark_path(location: Location) -> str:
    """The name that Spark knows a location by. A bare path would mean HDFS on many clusters."""
    resolved = split_query(resolve(location))[0]
    if local_path(location) is None or resolved.startswith("/Volumes/"):
        # The one spelling that every Spark knows. It takes no keys from a URI, but would log them.
        return re.sub(r"^s3a?:", "s3a:", LOGIN.sub("", resolved))
    if resolved.startswith("/dbfs/"):
        return "dbfs:" + resolved.removeprefix("/dbfs")
    return "file:/" + resolved.removeprefix("/")  # a drive of Windows needs the slash too


def spark_pattern(location: Location) -> str:
    r"""The same for Spark's readers, which take every path as a glob.

    >>> print(spark_pattern("/runs/[1]"))
    file:/runs/\[1\]
    """
    return re.sub(r"([\\*?\[\]{}])", r"\\\1", spark_path(location))


def on_databricks() -> bool:
    return "DATABRICKS_RUNTIME_VERSION" in os.environ
