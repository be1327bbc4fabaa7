"""Run a live cell on loopback: one station, and a process for each handset.

Ctrl-C ends it early, with the summary so far.
"""

import argparse
import math
import os
import signal
import sys
from contextlib import closing, nullcontext, suppress
from typing import TYPE_CHECKING

from tcqlab.cli import live
from tcqlab.cli.console import note, show
from tcqlab.cli.options import add_result_options, add_scenario_options, build_scenario
from tcqlab.cli.results import check_out, print_summary
from tcqlab.live.child import ONE_THREAD
from tcqlab.live.sharing import DEFAULT_PROCESSES, process_count

if TYPE_CHECKING:
    from common.wire.summary import Summary
    from tcqlab.live.launcher import Launcher

DEFAULT_INTERVALS = 2000
_FOR_THE_STATION = ("port", "record", "expiry_s", "score_every", "out")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--processes",
        type=int,
        metavar="N",
        help=f"handset processes that share the users (one each; 2 past {DEFAULT_PROCESSES} users)",
    )
    parser.add_argument("--port", type=int, default=0, help="the station's port (any free one)")
    live.add_station_options(parser)
    live.add_child_option(parser)
    add_result_options(parser)
    add_scenario_options(parser, intervals=DEFAULT_INTERVALS, drops=1)


def main(args: argparse.Namespace) -> None:
    if "numpy" not in sys.modules:
        # Its libraries would start threads as they load, and so prevent a fork.
        os.environ.update(ONE_THREAD)
    from tcqlab.live.checks import checked_for_live

    live.show_log()
    default = None if args.child else DEFAULT_INTERVALS
    scenario = checked_for_live(build_scenario(args, intervals=default))
    scenario = scenario.replace(intervals=scenario.intervals or default)
    live.check_score_every(args, scenario)
    check_out(args, scenario.trace, args.record)
    processes = process_count(args.processes, scenario.users)
    from tcqlab.live.launcher import Launcher

    flags = {name: getattr(args, name) for name in _FOR_THE_STATION}
    launcher = Launcher(scenario, processes, flags, live.token())
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    live.hang_up_as_sigterm()
    with live.compile_for_parent() if args.child else nullcontext():
        launcher.load_kernels()
    if args.child:
        _serve_parent(launcher)
    else:
        _run_to_the_end(launcher, args)


def _run_to_the_end(launcher: "Launcher", args: argparse.Namespace) -> None:
    from tcqlab.cli.live_table import live_table
    from tcqlab.live.monitor import Monitor

    with launcher, closing(Monitor(launcher)) as monitor:
        error: BaseException | None = None
        try:
            note(f"Station at {launcher.url} (dashboard at /, REST at /docs)")
            with live_table() as show_table:
                monitor.follow(show_table)
        except KeyboardInterrupt as interrupt:
            error = interrupt
        summary, failure = launcher.finish()
    if args.out is not None and failure is None:
        note(f"Wrote {args.out}")
    if summary.intervals or error is None:
        print_summary(summary, args.json)
        _remark_on_lateness(summary)
    if error := failure or error:
        raise error


def _serve_parent(launcher: "Launcher") -> None:
    """For `live_cell`: give the address once the clock runs, and keep the station until stopped."""
    from tcqlab.live.monitor import Monitor

    with launcher, closing(Monitor(launcher)) as monitor:
        with suppress(KeyboardInterrupt):
            live.follow_parent()
            monitor.wait_for_start()
            show(launcher.url)
            monitor.follow(None)
            launcher.station.ends_within(math.inf)
        if failure := launcher.finish()[1]:
            raise failure


def _remark_on_lateness(summary: "Summary") -> None:
    if summary.on_time_fraction is not None and summary.on_time_fraction < 0.95:
        note(
            f"The cell did not keep up: {1 - summary.on_time_fraction:.0%} of the reports missed "
            "their deadline, which lowers sum_rate. For the scheme's own rate, use --clock "
            "lockstep; for real time, fewer --users or a longer --interval-ms."
        )
