"""Shows that kernels are being compiled, which can take most of a minute in a first run."""

import time
from contextlib import AbstractContextManager

from common.numerics.compiling import Compiling, watching
from tcqlab.cli.console import note, on_terminal, status

LINE_EVERY_S = 10


def compile_progress() -> AbstractContextManager[None]:
    """A line that keeps up to date on a terminal, and a few plain ones elsewhere."""
    return watching(_Progress())


class _Progress:
    def __init__(self) -> None:
        self._began: float | None = None
        self._lines = 0
        self._is_shown = False

    def __call__(self, compiling: Compiling | None) -> None:
        if compiling is None:
            if self._is_shown:
                status("")
            self._is_shown = False
            return
        self._began = self._began or time.monotonic()
        seconds = time.monotonic() - self._began
        text = f"Compiling kernels{' for this and later runs' * compiling.will_be_cached}"
        text += f": {compiling.kernel} ({seconds:.0f} s)"
        if on_terminal():
            self._is_shown = True
            status(text)
        elif seconds >= self._lines * LINE_EVERY_S:
            self._lines = int(seconds / LINE_EVERY_S) + 1
            note(text)
