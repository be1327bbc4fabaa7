"""How many of a handset's users go in one request."""

import itertools
import time

import numpy as np

from common.codecs.adapter import CellCodec
from common.scenario.scenario import Scenario
from ue_client.estimation.handset_filter import filter_for
from ue_client.estimation.observation import Observation
from ue_client.link.reporter import Reporter

# Of an interval. A larger batch costs less a user, but keeps the station waiting for longer.
LONGEST_BUILD = 0.2
_TRIES = 3


def batch_size(scenario: Scenario, codec: CellCodec, users: int) -> int:
    """By trial on this machine. It changes when a report leaves, and none of its bits."""
    if scenario.clock != "realtime" or users == 1:
        return users
    alone_s, size = _build_s(scenario, codec, 1), 1
    allowed_s = max(LONGEST_BUILD * scenario.interval_ms / 1e3, 2 * alone_s)
    while size < users:
        size = min(2 * size, users)
        if (taken_s := _build_s(scenario, codec, size)) > allowed_s:
            return max(int(size * allowed_s / taken_s), size // 2)
    return size


def _build_s(scenario: Scenario, codec: CellCodec, users: int) -> float:
    shape = (1, users, *scenario.dimensions.channel, 2)
    h = np.random.default_rng(0).standard_normal(shape, np.float32).view(np.complex64)[..., 0]
    frames = itertools.repeat(Observation(h, h, np.ones((1, users), np.bool_)))
    tokens, handset_filter = dict.fromkeys(range(users), ""), filter_for(scenario, codec, users)
    reporter, times = Reporter(codec, tokens, 0, frames, False, handset_filter), []
    for _ in range(_TRIES):
        begun = time.perf_counter()
        reporter.build()
        times.append(time.perf_counter() - begun)
    return min(times)
