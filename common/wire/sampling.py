"""Which intervals the station scores, and so which probes it asks for."""

from collections import deque

from common.scenario.limits import PROBE_BACKLOG


def longest_lag(step: int) -> int:
    """How many intervals after its own a probe may leave, with a later report.

    Probes that all went with their own report would make just the scored intervals late.
    """
    return min(step, PROBE_BACKLOG // 2) - 1


class Sampling:
    """From each rule's first interval on, the multiples of its step. At first that is 1.

    >>> sampling = Sampling()
    >>> sampling.follow(since=4, every=3)
    >>> [t for t in range(13) if sampling.includes(t)]
    [0, 1, 2, 3, 6, 9, 12]
    """

    def __init__(self) -> None:
        self.latest = (0, 1)
        self._rules = deque([self.latest], maxlen=4 * PROBE_BACKLOG)

    def follow(self, since: int, every: int) -> None:
        if (since, every) != self.latest:
            if self._rules[0][0] == since:
                self._rules.popleft()
            self.latest = since, every
            self._rules.appendleft(self.latest)

    def step(self, interval: int) -> int:
        for since, every in self._rules:
            if since <= interval:
                return every
        return 1

    def includes(self, interval: int) -> bool:
        return interval % self.step(interval) == 0
