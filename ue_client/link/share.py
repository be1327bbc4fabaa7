"""How many of its batches a handset reports, where there is not the time for them all."""

import math
import random

LEAST = 0.1
# Above 1, so that the few late intervals which any machine has cost no report.
MOST = 1.3
AFTER_LATE, AFTER_ON_TIME = 0.93, 0.01


class Share:
    """The share falls by a factor after a late interval, and rises by a step after a timely one.

    A handset that tried for everything would make every report late, the other handsets' too.
    """

    def __init__(self, batches: int, interval_s: float) -> None:
        self.value = MOST
        self._batches, self._interval_s = batches, interval_s
        # Handsets that began alike would otherwise all pause in the same intervals.
        self._credit = random.SystemRandom().random()
        self._next = 0
        self._quickest_build_s = self._quickest_trip_s = math.inf

    def turns(self) -> list[int]:
        """The batches that report in this interval: all in order, or else each in its turn."""
        if self.value >= 1:
            return list(range(self._batches))
        count, self._credit = divmod(self._credit + self.value * self._batches, 1)
        first, self._next = self._next, (self._next + int(count)) % self._batches
        return [(first + i) % self._batches for i in range(int(count))]

    def timed(self, build_s: float = math.inf, trip_s: float = math.inf) -> None:
        self._quickest_build_s = min(self._quickest_build_s, build_s)
        self._quickest_trip_s = min(self._quickest_trip_s, trip_s)

    def review(self, was_late: bool) -> None:
        """Where even a lone report takes longer than an interval, sending fewer would not help."""
        if was_late and self._quickest_build_s + self._quickest_trip_s < self._interval_s:
            self.value = max(self.value * AFTER_LATE, LEAST)
        else:
            self.value = min(self.value + AFTER_ON_TIME, MOST)
