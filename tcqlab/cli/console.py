"""What the commands show: results on stdout, notes and progress on stderr."""

import io
import json
import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, TextIO, cast

from common.printable import printable

if TYPE_CHECKING:
    from rich.console import Console

output_errors: list[OSError] = []
# While a progress bar holds the terminal's last line, the way to put a status beside it.
_bar_status: list[Callable[[str], None]] = []


def note(text: str) -> None:
    _Screen().write(printable(text) + "\n")


def status(text: str) -> None:
    """On a terminal, a line that the next one replaces. An empty one clears it."""
    if _bar_status:
        _bar_status[-1](text)
    else:
        width = shutil.get_terminal_size().columns - 1
        _Screen().write(f"\r{text:{width}.{width}}\r")


def show(text: str) -> None:
    """A line on stdout. If that fails, the command goes on to its end and then says so."""
    try:
        _write(sys.stdout, text + "\n")
    except OSError as error:
        output_errors.append(error)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        print(text, end="", file=stream, flush=True)
    except OSError:
        # What is left in its buffer would fail again as the interpreter ends.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


def print_json(value: Any) -> None:
    show(json.dumps(value, indent=2, allow_nan=False))


def print_rows(rows: Iterable[Sequence[str]]) -> None:
    """Rows of text in left-aligned columns."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        show("  ".join(map(str.ljust, row, widths)).rstrip())


def figure(value: float | None, form: str = ".2f") -> str:
    """A number, or a dash where there is none."""
    return "-" if value is None else format(value, form)


class _Screen(io.TextIOBase):
    """Standard error, whose loss (a closed terminal) is no reason to stop the work."""

    def __init__(self) -> None:
        # While Rich draws, sys.stderr is a proxy that leads back to its console.
        self._stream = sys.stderr

    @property
    def encoding(self) -> str:  # type: ignore[override]
        return getattr(self._stream, "encoding", None) or "utf-8"

    def write(self, text: str) -> int:
        with suppress(OSError):
            _write(self._stream, text)
        return len(text)

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()


def on_terminal() -> bool:
    return _Screen().isatty()


def terminal() -> "Console":
    """A Rich console on stderr that reads no markup in the text it is given."""
    from rich.console import Console

    return Console(file=cast(TextIO, _Screen()), markup=False, emoji=False, highlight=False)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yields `progress(done, total)`. The bar shows the time left, and only on a terminal."""
    if not on_terminal():
        yield lambda done, total: None
        return
    from rich.progress import Progress

    with Progress(console=terminal(), transient=True) as bar:
        task = bar.add_task(description, total=None)
        _bar_status.append(lambda text: bar.update(task, description=text or description))
        try:
            yield lambda done, total: bar.update(task, completed=done, total=total)
        finally:
            _bar_status.pop()
