"""How kernels are compiled and cached.

numba's own cache does not notice an edit to a callee in another file, and is written without a lock. Here
a kernel's cache folder is named by a hash of every file that it can call into, and writes are locked.

The hash covers the files that import this module, in the kernel's own folder, directly in `datasets` and
`tasks`, and in a subpackage of `datasets` that the folder imports.
So a constant or a tuple type that a kernel uses must live in such a file.
"""

import hashlib
import os
import re
import tempfile
import threading
import time
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from numba.extending import register_jitable

_F = TypeVar("_F", bound=Callable[..., Any])
_PIECE = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _F) -> _F:
    """Compile on first use. The kernel releases the GIL, and does not check its indices."""
    return _compiled(function)


def tight(function: _F) -> _F:
    """A kernel that neither allocates nor returns arrays, and so pays for no reference counts."""
    return _compiled(function, _nrt=False)


def inline(function: _F) -> _F:
    """A small `tight` kernel that is always inlined into its callers."""
    return _compiled(function, _nrt=False, forceinline=True)


def part(function: _F) -> _F:
    """A piece of kernels, always inlined.

    It gets no entry from Python, which is most of the compile time of a small function with many arrays
    among its arguments. Called from Python, it runs uncompiled.
    """
    return cast(_F, register_jitable(forceinline=True, **_PIECE)(function))


def routine(function: _F) -> _F:
    """A `part` that is too large to inline into each of its callers."""
    return cast(_F, register_jitable(**_PIECE)(function))


def undispatched(compiled: _F) -> _F:
    """A way into a kernel that skips working out the types of its arguments, which takes microseconds.

    Every call must pass the same types and layouts as the first.
    """
    entry = None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = cast(Any, compiled).compile(tuple(map(numba.typeof, arguments)))
        return entry(*arguments)

    return compiled if numba.config.DISABLE_JIT else cast(_F, call)


def compile_seconds() -> float:
    """How long this thread has spent compiling kernels or loading them from the cache."""
    return _stopwatch.total


def on_compile(notify: Callable[[], None]) -> None:
    """Call `notify` once, when this process first has to compile a kernel that is not in the cache."""
    event.register("numba:compile", _FirstCompile(notify))


def _compiled(function: _F, **options: bool) -> _F:
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if not numba.config.DISABLE_JIT:
        users_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(_cache_folder(Path(function.__code__.co_filename).parent))
        try:
            dispatcher._cache = _LockedCache(function)
        finally:
            numba.config.CACHE_DIR = users_folder
    return cast(_F, dispatcher)


@cache
def cache_root() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    root = Path(os.environ.get("FORMICARY_CACHE_DIR") or Path(home) / "formicary")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        # Cached kernels are code, so the fallback must be a folder that nobody else can have planted.
        return Path(tempfile.mkdtemp(prefix="formicary-kernels-"))
    return root


@cache
def _cache_folder(package: Path) -> Path:
    datasets = Path(__file__).parent
    folders = [datasets, package]
    if datasets not in (package, *package.parents):
        folders.append(Path(import_module("formicary.tasks").__path__[0]))
        sources = b"".join(file.read_bytes() for file in package.glob("*.py"))
        folders += [
            datasets / name.decode() for name in re.findall(rb"formicary\.datasets\.(\w+)\.", sources)
        ]
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for file in sorted({file for folder in set(folders) for file in folder.glob("*.py")}):
        text = file.read_bytes()
        if b"datasets.jit" in text:
            digest.update(text)
    return cache_root() / f"{package.name}-{digest.hexdigest()[:16]}"


class _LockedCache(caching.FunctionCache):  # type: ignore[misc]
    def _save_overload(self, signature: object, compiled: object) -> None:
        from filelock import FileLock

        with FileLock(Path(self.cache_path) / ".lock"):
            super()._save_overload(signature, compiled)


class _Stopwatch(threading.local):
    depth = 0
    started = 0.0
    total = 0.0


class _CompilerTime(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        if _stopwatch.depth == 0:
            _stopwatch.started = time.monotonic()
        _stopwatch.depth += 1

    def on_end(self, _: object) -> None:
        _stopwatch.depth -= 1
        if _stopwatch.depth == 0:
            _stopwatch.total += time.monotonic() - _stopwatch.started


class _FirstCompile(event.Listener):  # type: ignore[misc]
    def __init__(self, notify: Callable[[], None]) -> None:
        self._pending = [notify]

    def on_start(self, _: object) -> None:
        if self._pending:
            self._pending.pop()()

    def on_end(self, _: object) -> None:
        pass


_stopwatch = _Stopwatch()
event.register("numba:compiler_lock", _CompilerTime())
