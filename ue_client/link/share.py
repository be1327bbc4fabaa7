"""The share of its reports that a handset sends, where trying for all makes nearly all late."""

import random

# The share is judged over this many report intervals at a time.
ROUND = 40
MOSTLY_LATE = 0.6
AFTER_LATE, AFTER_ON_TIME = 0.07, 0.015
LEAST = 0.05
_ROUNDS_TO_SETTLE = 4


class Share:
    """While it sheds, it falls by a factor after late reports and rises by a step after others.

    Lateness may have another cause, such as a long link or a busy machine. So if shedding brings
    no more reports in on time, it stops, and waits twice as long before it tries again.
    """

    def __init__(self, batches: int) -> None:
        self.value, self._batches = 1.0, batches
        # Handsets that began alike would otherwise all pause in the same intervals.
        self._credit = random.SystemRandom().random()
        self._intervals = self._sent = self._on_time = 0
        self._shed_for: int | None = None  # rounds
        self._unshed = self._lately = 0.0  # the shares on time just before that, and since
        self._rest, self._next_rest = 0, 2 * _ROUNDS_TO_SETTLE

    def batches(self) -> int:
        """How many to send in this interval."""
        count, self._credit = divmod(self._credit + min(self.value, 1) * self._batches, 1)
        return int(count)

    def review(self, sent: int, on_time: int) -> None:
        """After each interval in which reports were due, with the numbers of batches."""
        if self._shed_for is not None and sent:
            change = on_time * AFTER_ON_TIME - (sent - on_time) * AFTER_LATE * self.value
            self.value = max(self.value + change / sent, LEAST)
        self._intervals += 1
        self._sent, self._on_time = self._sent + sent, self._on_time + on_time
        if self._intervals == ROUND:
            self._end_round()
            self._intervals = self._sent = self._on_time = 0

    def _end_round(self) -> None:
        share_on_time = self._on_time / (ROUND * self._batches)
        if self._shed_for is None:
            self._rest -= 1
            if self._rest < 0 and self._on_time < (1 - MOSTLY_LATE) * self._sent:
                self._shed_for, self._unshed, self._lately = 0, share_on_time, share_on_time
            return
        self._shed_for += 1
        self._lately += (share_on_time - self._lately) / _ROUNDS_TO_SETTLE
        if self.value >= 1:
            self._shed_for, self.value, self._next_rest = None, 1.0, 2 * _ROUNDS_TO_SETTLE
        elif self._shed_for >= _ROUNDS_TO_SETTLE and self._lately <= self._unshed:
            self._shed_for, self.value = None, 1.0
            self._rest, self._next_rest = self._next_rest, 2 * self._next_rest
