"""What fits in a request."""

from common.scenario.limits import MAX_REQUEST_BYTES, PROBE_BACKLOG

# More than the names and numbers round a report's bits, or round one probe.
_FRAMING = 256


def users_that_fit(probe_bytes: int, probes: int, bits: int) -> int:
    """How many reports with this many probes each, in the larger of the two forms.

    >>> users_that_fit(800, probes=1, bits=100), users_that_fit(2**20, probes=2, bits=100)
    (5262, 2)
    """
    return MAX_REQUEST_BYTES // (_report_size(bits) + probes * _probe_size(probe_bytes))


def earlier_probes_that_fit(probe_bytes: int, bits: int) -> int:
    """How many a report may carry besides its own. Negative if the report itself is too large.

    >>> earlier_probes_that_fit(800, 100), earlier_probes_that_fit(2**20, 100)
    (64, 4)
    """
    room = MAX_REQUEST_BYTES - _report_size(bits)
    return min(room // _probe_size(probe_bytes) - 1, PROBE_BACKLOG)


def _report_size(bits: int) -> int:
    return bits // 6 + _FRAMING


def _probe_size(probe_bytes: int) -> int:
    return probe_bytes * 4 // 3 + _FRAMING
