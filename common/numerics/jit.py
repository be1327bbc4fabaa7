"""How every Numba kernel is compiled."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable
from numpy.typing import ArrayLike, DTypeLike

from common.numerics.compiling import Compiling, announce
from common.numerics.sources import source_digest
from common.types import Array

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

# Numba compiles a kernel once more for each integer literal that it is called with.
variable = cast(Callable[[int], int], np.int64)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Numba compiles one function at a time, and those that it calls in the middle of that."""

    def __init__(self) -> None:
        self._open: list[Any] = []

    def on_start(self, compilation: Any) -> None:
        self._open.append(compilation.data["dispatcher"])
        outermost = self._open[0]
        announce(Compiling(outermost.py_func.__name__, outermost.stats.cache_path is not None))

    def on_end(self, _: Any) -> None:
        self._open.pop()
        if not self._open:
            announce(None)


event.register("numba:compile", _Announcer())


def kernel(function: Function) -> Function:
    """Compile without fastmath, release the GIL, and cache the code wherever that is possible.

    Numba's cache watches only the kernel's own file, but it is named after the function. So the
    name carries a digest of every helper and constant that the kernel could use.
    """
    stem = f"{function.__module__.rpartition('.')[2]}.{function.__qualname__}__"
    try:
        digest = source_digest(function.__module__)
        function.__qualname__ += f"__{digest}"
        compiled = numba.njit(function, cache=True, **_OPTIONS)
    except (OSError, RuntimeError):
        # There is no source, or neither the install nor the user's cache folder is writable.
        return cast(Function, numba.njit(function, **_OPTIONS))
    for file in _cached_files(compiled.stats.cache_path):
        if file.name.startswith(stem) and digest not in file.name:
            with suppress(OSError):
                file.unlink()
    return cast(Function, compiled)


@cache
def _cached_files(folder: str) -> list[Path]:
    return list(Path(folder).glob("*.nb[ic]"))


def subroutine(function: Function) -> Function:
    """A function that only kernels call. It compiles sooner, with no way in from Python."""
    return cast(Function, register_jitable(error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """A `subroutine` that is compiled into each kernel that calls it."""
    return cast(Function, register_jitable(forceinline=True, error_model="numpy")(function))


def inlined_early(function: Function) -> Function:
    """Like `inlined`, but before any optimisation: slower to compile, and it sees constants."""
    return cast(Function, numba.njit(function, inline="always"))


def plain(values: ArrayLike, dtype: DTypeLike) -> Array:
    """`values` as a C-ordered, aligned and writable array, copied only if it is not one.

    Numba compiles a kernel anew for each other kind of array, which would stall a live run.
    """
    array = np.asarray(values, dtype)
    return array if array.flags.carray else array.copy()


@inlined
def scratch(size: int, dtype: Any) -> Array:
    """Zeros that start on a cache line, so that no load of lanes straddles two."""
    room = np.zeros(size + 64, dtype)
    skip = (64 - np.intp(room.ctypes.data) % 64) % 64 // room.itemsize
    return room[skip : skip + size]
