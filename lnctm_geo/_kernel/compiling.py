"""How kernel functions are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Nothing allocates, so reference counting (_nrt) is pure cost: it would triple a small run.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "nogil": True}

# numba would turn an unsigned index into a float where it meets a signed one, such as NONE.
signed = cast(Callable[[Any], int], np.int64)


def inlined(function: _Function) -> _Function:
    """Compile a hot part of the kernel into its callers."""
    compiler = numba.njit(**_OPTIONS, no_cpython_wrapper=True, forceinline=True)
    return cast(_Function, compiler(function))


def pasted(function: _Function) -> _Function:
    """Copy a function into each caller before compiling, so that constant arguments fold away."""
    return cast(_Function, numba.njit(**_OPTIONS, inline="always")(function))


def called(function: _Function) -> _Function:
    """Compile a part of the kernel that only other parts call."""
    return cast(_Function, numba.njit(**_OPTIONS, no_cpython_wrapper=True)(function))


def entry_point(function: _Function) -> _Function:
    """Compile a function that Python calls, cached on disk wherever numba can write."""
    # numba notices a change only in the function's own file, so its cache name covers them all.
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    function.__qualname__ += "_" + hashlib.sha256(sources).hexdigest()[:12]
    try:
        return cast(_Function, numba.njit(**_OPTIONS, cache=True)(function))
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return cast(_Function, numba.njit(**_OPTIONS)(function))
