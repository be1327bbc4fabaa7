"""Run the base station alone. Until Ctrl-C, SIGTERM or SIGHUP it serves; then it gives the summary.

The clock starts at the first user, or once --users have attached. With TCQLAB_TOKEN set,
attaching and changing the cell need that token.
"""

import argparse
import os

from common.errors import CodecError, StorageError
from common.scenario.limits import HISTORY
from tcqlab.cli import live
from tcqlab.cli.console import note, show
from tcqlab.cli.options import add_result_options, add_scenario_options, build_scenario
from tcqlab.cli.results import check_out, deliver_result


def add_arguments(parser: argparse.ArgumentParser) -> None:
    host, port = os.environ.get("TCQLAB_HOST"), os.environ.get("TCQLAB_PORT")
    parser.add_argument("--host", default=host or "127.0.0.1", help="address to bind (127.0.0.1)")
    parser.add_argument("--port", type=int, default=port or 8000, help="0 takes a free one (8000)")
    live.add_station_options(parser)
    live.add_child_option(parser)
    add_result_options(parser)
    add_scenario_options(parser, users="1", intervals="endless", drops=1)


def main(args: argparse.Namespace) -> None:
    living = live.follow_parent() if args.child else set()
    live.hang_up_as_sigterm()
    from bs_server.cell.cell import Cell
    from bs_server.cell.journal import Journal
    from bs_server.cell.station import Station
    from bs_server.http.serve import address_of, compile_station, listen, serve
    from bs_server.meter.history import History
    from bs_server.recording.recorder import Recorder
    from common.scenario.settling import warn_unsettled
    from tcqlab.live.checks import checked_for_live
    from tcqlab.results.result import live_result

    live.show_log()
    scenario = checked_for_live(build_scenario(args, users=1, intervals=None))
    token = live.token()
    live.check_score_every(args, scenario)
    check_out(args, scenario.trace, args.record)
    compile_station(scenario)
    with listen(args.host, args.port) as listener:
        journal = Journal() if args.record is None else Recorder(args.record, scenario)
        kept = max(HISTORY, scenario.intervals or 0) if args.out else HISTORY
        cell = Cell(scenario, journal, History(kept))
        station = Station(
            cell, token=token, expiry_s=args.expiry_s, living=living, score_every=args.score_every
        )
        address = address_of(listener)

        def announce() -> None:
            if args.child:
                show(address)
            note(f"Station at {address} (dashboard at /, REST at /docs)")

        try:
            serve(station, listener, announce)
        finally:
            journal.close()
    warn_unsettled(cell.unsettled)
    deliver_result(live_result(cell.summary(), cell.scorer.history.series()), args)
    if journal.error:
        raise StorageError(journal.error)
    if cell.scorer.error:
        raise CodecError(cell.scorer.error)
