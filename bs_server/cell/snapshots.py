"""Codec states by reference, so that a process's batch of users is never taken apart."""

import itertools
from collections.abc import Mapping

import numpy as np

from common.codecs.state import State, merge, take, users_of
from common.types import Array

NO_BATCH = -1

# The state after interval `at`, whose last report was that of interval `acknowledged`. It is a
# `row` of a numbered `batch`, and the handset has already predicted `lead` intervals past it.
SNAPSHOT = np.dtype([(name, np.int64) for name in ("acknowledged", "at", "lead", "batch", "row")])


def states_of(batches: Mapping[int, State], snapshots: Array) -> State:
    """As one batch. That costs a copy for each run of rows from one batch, and none for a whole."""
    numbers, rows = snapshots["batch"].tolist(), snapshots["row"].tolist()
    parts, start = [], 0
    for number, run in itertools.groupby(numbers):
        stop, state = start + len(list(run)), batches[number]
        first, count = rows[start], stop - start
        if rows[start:stop] != list(range(first, first + count)):
            state = take(state, np.array(rows[start:stop]))
        elif count < users_of(state):
            state = take(state, slice(first, first + count))
        parts.append(state)
        start = stop
    return merge(parts)
