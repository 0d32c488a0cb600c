"""Compiled kernels on disk.

Numba reads only a folder that it can write, and only code for the very same processor. An image is
built on one machine and run on another, often read-only, so this cache asks for neither. Numba also
notices an edit only in a kernel's own file, and here any change to the package counts.
"""

from __future__ import annotations

import contextlib
import functools
import glob
import hashlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import numba
import numpy as np
from numba.core import caching, config
from numba.core.codegen import get_host_cpu_features
from numba.misc.appdirs import user_cache_dir

from signedspark.progress import announce
from signedspark.version import source_digest

SETTINGS: Any = config
"""Numba's, which it reads from the environment."""

PACKAGE = Path(__file__).parent.parent
COMPILING = "Compiling kernels on their first use, which takes some seconds."

_CHECKSUM_BYTES = 32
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


def _stamp() -> str:
    """What compiled code was made from."""
    return _digest(f"{source_digest()} {np.__version__} {numba.__version__} {sys.version_info}")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class _CodeFiles(caching.IndexDataCacheFile):
    """One kernel's code in a folder. A file is named by what it was made from, and checksummed.

    Numba's own index is written before the code that it names, so a kill in between leaves it
    pointing at older code. And it runs whatever a file holds.
    """

    def __init__(self, folder: str, kernel: str) -> None:
        super().__init__(folder, kernel, _stamp())
        self._folder, self._kernel = Path(folder), kernel

    def names(self, of_any_source: bool = False) -> list[Path]:
        stamp = "" if of_any_source else _stamp()
        return [*self._folder.glob(f"{glob.escape(self._kernel)}.{stamp}*nb[ic]")]

    def load(self, key: Any) -> Any:
        content = (self._folder / self._name(key)).read_bytes()
        code, checksum = content[:-_CHECKSUM_BYTES], content[-_CHECKSUM_BYTES:]
        if hashlib.sha256(code).digest() != checksum:
            raise ValueError("the file is damaged")
        return self._load_data(self._name(key))

    def save(self, key: Any, code: Any) -> None:
        for outdated in set(self.names(of_any_source=True)) - set(self.names()):
            outdated.unlink(missing_ok=True)
        self._save_data(self._name(key), code)  # It is renamed into place.

    def _dump(self, code: Any) -> bytes:
        content: bytes = super()._dump(code)
        return content + hashlib.sha256(content).digest()

    def _name(self, key: Any) -> str:
        types, processor, _ = key
        return f"{self._kernel}.{_stamp()}.{_digest(f'{list(map(str, types))} {processor}')}.nbc"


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
        folders = dict.fromkeys([self.cache_path, str(home_of(source))])
        self._stores = [_CodeFiles(folder, self._impl.filename_base) for folder in folders]
        self._cache_file = self._stores[0]  # the one that is written

    def _load_overload(self, signature: Any, context: Any) -> Any:
        _, own, code = self._index_key(signature, context.codegen())
        families = () if SETTINGS.CPU_NAME else portable_cpus()
        for processor in (own, *((own[0], name, "") for name in families)):
            for store in self._stores:
                with contextlib.suppress(Exception):  # Unpickling can raise almost anything.
                    return self._impl.rebuild(context, store.load((signature, processor, code)))
        announce(COMPILING)
        return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except Exception as error:
            self.failures[self.cache_path] = str(error)


def awaits_code(kernel: Any) -> bool:
    """Whether a kernel has a cache that can be written, and that holds nothing of it yet."""
    cache = getattr(kernel, "_cache", None)
    if not isinstance(cache, KernelCache):
        return False
    try:
        cache._impl.locator.ensure_cache_path()
    except OSError:
        return False
    return not any(store.names() for store in cache._stores)
