"""How kernels are compiled.

Every kernel is built without numba's runtime, so one that allocates fails to compile, and
passing a state tuple costs no reference counting. None checks bounds.
"""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

from ddrj_core.samplers.linking import Linked

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
# Only entry points are called from Python; wrappers for the rest would double the compile time.
_INTERNAL: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": Linked}

SOURCES_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:12]


# `forceinline` is always given, since numba would otherwise take it from the first caller.
def kernel(function: F) -> F:
    """Compile a function that other kernels call. Python must not: see `entry`."""
    return cast(F, njit(forceinline=False, **_INTERNAL)(function))


def inline(function: F) -> F:
    """Compile a small function into its callers."""
    return cast(F, njit(forceinline=True, **_INTERNAL)(function))


def reduction(function: F) -> F:
    """Compile a loop whose sums may be reordered, to vectorise. NaN and infinity still work."""
    return cast(F, njit(forceinline=False, fastmath={"reassoc", "contract"}, **_INTERNAL)(function))


def template(function: F) -> F:
    """Compile a function that takes a kernel as an argument, so that its callers stay cacheable."""
    return cast(F, njit(inline="always", **_INTERNAL)(function))


def entry(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk where a folder is writable."""
    # numba names a cache file after the function and notices edits to that one source file only.
    function.__qualname__ += f"_{SOURCES_DIGEST}"
    try:
        return cast(F, njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(F, njit(**_OPTIONS)(function))
