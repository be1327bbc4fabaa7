"""Loads the kernels of a cell into this process, and compiles missing ones on every core."""

import os
import select
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial

import numpy as np

from bs_server.http.serve import compile_station
from bs_server.meter.measure import measure
from common.codecs.base import coast
from common.numerics.compiling import Compiling, announce, watching
from common.scenario.scenario import Scenario
from tcqlab.live.forking import Fork
from tcqlab.simulation.workers import worker_count
from ue_client.channels.streams import Stream
from ue_client.estimation.handset_filter import compile_filter
from ue_client.estimation.observation import observe
from ue_client.handset import compile_handset
from ue_client.traces import Trace, trace_from_array

Job = Callable[[], object]


class _NotCached(BaseException):
    """No `except Exception` between here and the compiler may take it for a failure."""


def load_kernels(scenario: Scenario, fork: bool) -> None:
    """Those that the station and the handsets need, so that neither compiles any."""
    if fork and (cores := worker_count(None)) > 1:
        missing = [job for job in _jobs(scenario) if not _is_cached(job)]
        if len(missing) > 1:
            _compile_in_parallel(missing, min(cores, len(missing)))
    compile_station(scenario)
    compile_handset(scenario, _stand_in_trace(scenario))


def _stand_in_trace(scenario: Scenario) -> Trace | None:
    """One interval in memory, since a fork must not inherit an open file."""
    if scenario.trace is None:
        return None
    return trace_from_array(np.ones((1, 1, *scenario.dimensions.channel), np.complex64))


def _jobs(scenario: Scenario) -> list[Job]:
    """Calls that need no result of each other's, the slowest to compile first."""
    codec, sizes = scenario.cell_codec(), scenario.dimensions
    h = np.ones((2, *sizes.channel), np.complex64)
    directions = np.ones((2, sizes.subbands, sizes.rank, sizes.antennas), np.complex128)
    jobs: list[Job] = [
        lambda: coast(codec, codec.start(1)),
        lambda: codec.encode(codec.start(1), np.ones((1, *codec.channel_shape), np.complex64)),
    ]
    if scenario.filters(codec):
        jobs.append(compile_filter)
    jobs.append(lambda: measure(h, directions, scenario.precoder, scenario.snr_db))
    jobs.append(lambda: next(observe(scenario, [Stream(0, 0)], _stand_in_trace(scenario))))
    return [*jobs, lambda: codec.direction(codec.start(1))]


def _is_cached(job: Job) -> bool:
    """Run it, unless it needs a kernel that another process could compile for this one."""

    def refuse(compiling: Compiling | None) -> None:
        if compiling and compiling.will_be_cached:
            raise _NotCached

    try:
        with watching(refuse):
            job()
    except _NotCached:
        return False
    return True


def _compile_in_parallel(jobs: Sequence[Job], processes: int) -> None:
    """Fill the cache. A job that fails is left for this process to repeat, and so to report."""
    with ExitStack() as stack:
        (queue, queue_end), (names, names_end) = os.pipe(), os.pipe()
        with open(queue_end, "wb") as pipe:
            pipe.write(bytes(range(len(jobs))))
        kernels = stack.enter_context(open(names, encoding="utf-8"))
        with open(queue), open(names_end, "w"), open(os.devnull, "w") as nowhere:
            streams = (queue, names_end, nowhere.fileno())
            for _ in range(processes):
                worker = Fork("tcqlab compile", partial(_work, jobs), streams)
                stack.callback(worker.wait)
                stack.callback(worker.kill)
        stack.callback(announce, None)
        for line in kernels:
            announce(Compiling(line.strip(), will_be_cached=True))


def _work(jobs: Sequence[Job]) -> None:
    """Take jobs by their numbers from standard input, and name each kernel on standard output."""

    def end_with_reader() -> None:
        output = select.poll()
        output.register(1, select.POLLERR)
        output.poll()
        os._exit(1)

    def name(compiling: Compiling | None) -> None:
        if compiling:
            print(compiling.kernel, flush=True)

    threading.Thread(target=end_with_reader, daemon=True).start()
    with watching(name):
        while number := os.read(0, 1):
            jobs[number[0]]()
