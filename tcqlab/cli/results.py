"""How `simulate`, `run`, `bs` and `replay` hand over a result."""

import argparse
from typing import TYPE_CHECKING

from tcqlab.cli.console import figure, note, print_json, print_rows

if TYPE_CHECKING:
    from common.wire.summary import Summary
    from tcqlab.results.result import Result


def check_out(args: argparse.Namespace, *inputs: str | None) -> None:
    """Refuse `--out` before the run, not after it."""
    if args.out is not None:
        from common.files import matching_files
        from tcqlab.results.export import check_result_path

        files = [file for path in inputs if path for file in matching_files(path) or [path]]
        check_result_path(args.out, files)


def deliver_result(result: "Result", args: argparse.Namespace) -> None:
    """The file and the printed summary, each whatever happens to the other."""
    try:
        if args.out is not None:
            result.save(args.out)
            note(f"Wrote {args.out}")
    finally:
        print_summary(result, args.json)


def print_summary(summary: "Summary", as_json: bool) -> None:
    if as_json:
        print_json(summary.model_dump())
    else:
        print_rows(_rows(summary))
    achieved, perfect = summary.sum_rate or 0, summary.sum_rate_perfect or 0
    if summary.scenario["precoder"] == "zf" and achieved > 1.05 * perfect:
        note(
            "The rate is above sum_rate_perfect, which is no bound: where users' channels are "
            "nearly dependent, exact zero forcing spends its power on nulls. Try --precoder rzf."
        )
    if summary.users_expired:
        note(f"{summary.users_expired} user(s) expired: the figures are partly a smaller cell's.")


def _rows(summary: "Summary") -> list[tuple[str, str, str]]:
    spread = "" if summary.sum_rate_ci95 is None else f" ± {summary.sum_rate_ci95:.2f}"
    drops, warmup = summary.scenario["drops"], summary.scenario["warmup"]
    layers = " ".join(f"{each:.4f}" for each in summary.sgcs_layers or [])
    rows = [
        ("sum_rate", figure(summary.sum_rate) + spread, "bit/s/Hz"),
        ("sum_rate_perfect", figure(summary.sum_rate_perfect), "bit/s/Hz, with perfect knowledge"),
        ("sinr_db_median", figure(summary.sinr_db_median), "dB"),
        ("beamforming_gain_db", figure(summary.beamforming_gain_db), "dB"),
        ("sgcs", figure(summary.sgcs, ".4f"), f"by layer: {layers}" if " " in layers else ""),
        ("bits_per_report", f"{summary.bits_per_report:.7g}", summary.scenario["scheme"]),
        ("bits_per_second", f"{summary.bits_per_second:.0f}", "from each user"),
        ("intervals", str(summary.intervals), f"{warmup} of warm-up, {drops} drop(s)"),
    ]
    if summary.on_time_fraction is not None:
        rows.append(("on_time_fraction", f"{summary.on_time_fraction:.4f}", "of all reports due"))
    if (summary.score_every or 1) > 1:
        rows.append(
            ("score_every", str(summary.score_every), "one interval in this many was scored")
        )
    counts = ("reports_late", "reports_lost", "reports_absent", "resyncs", "intervals_unscored")
    if summary.users_expired:
        rows.append(("users_expired", str(summary.users_expired), "the cell went on without them"))
    if summary.cell_changes:
        rows.append(("cell_changes", str(summary.cell_changes), "the figures mix the settings"))
    return rows + [(name, str(summary[name]), "") for name in counts if summary[name]]
