"""Pieces of kernels. They get no entry from Python, which is most of the compile time of a small function
with many arrays among its arguments. Called from Python, they run uncompiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.extending import register_jitable

import formicary.datasets.jit  # noqa: F401  (puts this file into the hash that names the kernel cache)

_F = TypeVar("_F", bound=Callable[..., Any])
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def part(function: _F) -> _F:
    """Always inlined."""
    return cast(_F, register_jitable(forceinline=True, **_OPTIONS)(function))


def routine(function: _F) -> _F:
    """For what is large and has several callers."""
    return cast(_F, register_jitable(**_OPTIONS)(function))
