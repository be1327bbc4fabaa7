"""Tells whoever asks when a kernel is being compiled. Asking does not import Numba."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple


class Compiling(NamedTuple):
    """A kernel that the cache lacks. It is announced again with each function that it calls."""

    kernel: str
    will_be_cached: bool


# It is given None once the kernel is done.
Watcher = Callable[[Compiling | None], None]

_watchers: list[Watcher] = []


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """The newest watcher is called first. What it raises stops the compiler."""
    _watchers.insert(0, watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


def announce(compiling: Compiling | None) -> None:
    for watcher in tuple(_watchers):
        watcher(compiling)
