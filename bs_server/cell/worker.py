"""The thread that scores and answers queries, so that no report waits for either."""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

Result = TypeVar("Result")


class Worker:
    """Runs jobs in order. Outside `threaded` each runs at once, which gives the same results.

    The tally, the history and the transmissions are touched only by its jobs, so need no lock.
    """

    def __init__(self) -> None:
        self._thread: ThreadPoolExecutor | None = None
        self._backlog: deque[Future[None]] = deque()
        self._asking = asyncio.Lock()

    @contextmanager
    def threaded(self) -> Iterator[None]:
        """Every job is done when the block ends."""
        with ThreadPoolExecutor(1, "worker") as self._thread:
            try:
                yield
            finally:
                self._thread = None

    def give(self, job: Callable[[], None], most_waiting: int) -> None:
        """With a longer backlog it blocks: to drop a job would make the figures depend on luck."""
        if self._thread is None:
            return job()
        while self._backlog and (self._backlog[0].done() or len(self._backlog) > most_waiting):
            self._backlog.popleft().result()
        return self._backlog.append(self._thread.submit(job))

    async def ask(self, job: Callable[[], Result]) -> Result:
        """One at a time, so that a flood of queries does not crowd out the meter."""
        async with self._asking:
            return await asyncio.wrap_future(self._thread.submit(job)) if self._thread else job()
