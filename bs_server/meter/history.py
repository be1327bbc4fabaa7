"""The figures of the most recent intervals, in constant memory."""

import math
import sys
from typing import NamedTuple

import numpy as np

from common.scenario.limits import HISTORY
from common.types import Array


class Figures(NamedTuple):
    """One interval's. NaN marks what was not measured."""

    sum_rate: float = math.nan
    sum_rate_perfect: float = math.nan
    beamforming_gain_db: float = math.nan
    sgcs: float = math.nan
    users: int = 0
    on_time: int = 0


class History:
    """A ring with a row of figures for each interval."""

    def __init__(self, capacity: int = HISTORY) -> None:
        self._rows = np.full((capacity, len(Figures._fields)), np.nan)
        self.stop = 0

    @property
    def start(self) -> int:
        return max(self.stop - len(self._rows), 0)

    def append(self, row: Figures) -> None:
        self._rows[self.stop % len(self._rows)] = row
        self.stop += 1

    def series(self, start: int = 0, limit: int = sys.maxsize) -> dict[str, Array]:
        """`interval` and each column, from `start` or else from the oldest interval held."""
        first = min(max(start, self.start), self.stop)
        intervals = np.arange(first, min(first + limit, self.stop))
        rows = self._rows[intervals % len(self._rows)]
        return {"interval": intervals, **dict(zip(Figures._fields, rows.T, strict=True))}
