"""Compiled kernels on disk.

Numba reads only a folder that it can write, and only code for the very same processor. An image is
built on one machine and run on another, often read-only, so this cache asks for neither. Numba also
notices an edit only in a kernel's own file, and here any change to the package counts.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
from collections.abc import Callable, Iterator
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from numba.core import caching, config
from numba.core.codegen import get_host_cpu_features
from numba.misc.appdirs import user_cache_dir

from signedspark.progress import announce

SETTINGS: Any = config
"""Numba's, which it reads from the environment."""

PACKAGE = Path(__file__).parent.parent
COMPILING = "Compiling kernels on their first use, which takes some seconds."

_X86_64_V3 = {"+avx", "+avx2", "+bmi", "+bmi2", "+f16c", "+fma", "+lzcnt", "+movbe", "+xsave"}


@functools.cache
def portable_cpus() -> tuple[str, ...]:
    """LLVM's names for the families of processors that this one is in, the fastest first."""
    has_v3 = _X86_64_V3.issubset(get_host_cpu_features().split(","))
    return ("x86-64-v3", "generic") if has_v3 else ("generic",)


def home_of(source: str) -> Path:
    """Where the kernels of a source file belong, whether or not that can be written."""
    if not PACKAGE.is_dir():  # Spark gives a shipped archive another path in every job.
        parent = SETTINGS.CACHE_DIR or user_cache_dir("numba", appauthor=False)
        return Path(parent, f"signedspark-{_stamp()}", Path(source).parent.relative_to(PACKAGE))
    if SETTINGS.CACHE_DIR:
        return Path(SETTINGS.CACHE_DIR, caching._CacheLocator.get_suitable_cache_subpath(source))
    return Path(source).with_name("__pycache__")


@functools.cache
def _stamp() -> str:
    """A digest of what the code was made from. Files' times will not do: an image rounds them."""
    digest = hashlib.sha256(np.__version__.encode())
    for module in _modules(resources.files("signedspark")):
        digest.update(module.read_bytes())
    return digest.hexdigest()[:16]


def _modules(folder: Traversable) -> Iterator[Traversable]:
    for entry in sorted(folder.iterdir(), key=lambda it: it.name):
        if entry.name.endswith(".py") and entry.is_file():
            yield entry
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _modules(entry)


class _AtHome(caching._SourceFileBackedLocatorMixin, caching._CacheLocator):
    """For an archive, or where nothing can be written, which Numba would refuse."""

    def __init__(self, function: Callable[..., Any], source: str) -> None:
        self._py_file, self._lineno = source, function.__code__.co_firstlineno

    def get_cache_path(self) -> str:
        return str(home_of(self._py_file))

    def get_source_stamp(self) -> str:
        return _stamp()

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> _AtHome:
        return cls(function, source)


class _Storage(caching.CompileResultCacheImpl):
    _usual = caching.CompileResultCacheImpl._locator_classes if PACKAGE.is_dir() else ()
    _locator_classes: Any = (*_usual, _AtHome)


class KernelCache(caching.FunctionCache):
    """A cache that is full or damaged costs a compilation, and never a run."""

    _impl_class = _Storage
    failures: ClassVar[dict[str, str]] = {}
    """Why code could not be saved, by folder."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        source = function.__code__.co_filename
        self._indexes = [
            caching.IndexDataCacheFile(folder, self._impl.filename_base, _stamp())
            for folder in dict.fromkeys([self.cache_path, str(home_of(source))])
        ]
        self._cache_file = self._indexes[0]  # the one that is written

    def _load_overload(self, signature: Any, context: Any) -> Any:
        _, own, code = self._index_key(signature, context.codegen())
        families = () if SETTINGS.CPU_NAME else portable_cpus()
        for processor in (own, *((own[0], name, "") for name in families)):
            for index in self._indexes:
                try:
                    if (stored := index.load((signature, processor, code))) is not None:
                        return self._impl.rebuild(context, stored)
                except Exception:  # Unpickling a truncated file can raise almost anything.
                    _forget(index)
        announce(COMPILING)
        return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except Exception as error:
            self.failures[self.cache_path] = str(error)
            _forget(self._cache_file)


def awaits_code(kernel: Any) -> bool:
    """Whether a kernel has a cache that can be written, and that holds nothing of it yet."""
    cache = getattr(kernel, "_cache", None)
    if not isinstance(cache, KernelCache):
        return False
    try:
        cache._impl.locator.ensure_cache_path()
        return not any(index._load_index() for index in cache._indexes)
    except Exception:  # as in loading
        return False


def _forget(index: caching.IndexDataCacheFile) -> None:
    """It may now name code that is missing, or is of an earlier source."""
    with contextlib.suppress(OSError):
        Path(index._index_path).unlink()
