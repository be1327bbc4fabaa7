"""Where a cell tells what happens to it."""

from typing import Any

from bs_server.cell.roster import Screening
from bs_server.meter.history import Figures
from common.wire.reports import Reports


class Journal:
    """Forgets everything; a recorder overrides it. `now` is the interval that was open."""

    error: str | None = None

    def event(self, now: int, kind: str, detail: dict[str, Any]) -> None:
        """An `attach`, `leave`, `change`, `prediction` or `scoring`, with its arguments."""

    def reports(self, now: int, reports: Reports, screening: Screening) -> None:
        """Some reports with their final statuses, of which not all are stale or repeats."""

    def closed(self, interval: int) -> None:
        """The precoder of an interval has been fixed."""

    def scored(self, interval: int, figures: Figures) -> None:
        """An interval's row of the history. It comes from the worker's thread."""

    def close(self) -> None:
        """Nothing more will happen."""
