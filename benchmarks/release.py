"""`tcqlab` as an earlier commit had it, to measure beside the working tree's in one run."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from live import command
from releases import ROOT, check_out

FIRST_RELEASE = "0e3bc21"


@dataclass(frozen=True)
class Source:
    """A folder with the project's packages. Its first run compiles its kernels."""

    name: str
    folder: Path

    def command(
        self, *arguments: object, env: Mapping[str, str] | None = None
    ) -> AbstractContextManager[subprocess.Popen[bytes]]:
        """Its `tcqlab`, as a process with `address()`, `summary()` and `log()`."""
        # An install has its bytecode, and a fresh folder must be allowed to write its own.
        variables = {"PYTHONDONTWRITEBYTECODE": "", **(env or {})}
        return command(*arguments, env=variables, path=[self.folder])


WORKING_TREE = Source("this tree", ROOT)


@contextmanager
def release(revision: str = FIRST_RELEASE) -> Iterator[Source]:
    """A git revision, unpacked into a temporary folder."""
    with tempfile.TemporaryDirectory() as folder:
        yield Source(revision, check_out(revision, Path(folder)))
