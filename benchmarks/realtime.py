"""How much of a live cell's feedback meets its deadline, in points under the machine's floor.

The floor is what ten bare processes achieve with empty messages. It is measured again before each
round of runs, since a virtual machine's host takes the processor away now and then.
"""

import argparse
import itertools
import statistics
import tempfile
import time
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from floor import floor
from live_run import Run, live_run
from release import WORKING_TREE, Source, release

CASES = {
    "ten": "",
    "predictive": "--scheme predictive-tcq",
    "record": "--record",
    "queries": "",
    "browser": "",
    "100x128": "--users 100 --antennas 128",
    "200x256": "--users 200 --antennas 256 --intervals 1200",
}
# A cell holds its interval if it is at most this many points under the floor.
HOLDS = 5
USERS = (256, 512, 640, 768, 896, 1024)
INTERVALS_MS = (4, 5, 6, 7, 8, 10, 12, 15, 20, 30)
MF = ("--precoder", "mf", "--intervals", 1200)
BRIEF = ("--intervals", 600)


def simulated_rate(run: Run) -> float:
    import tcqlab

    return tcqlab.simulate(run.summary["scenario"]).sum_rate


def describe(name: str, runs: list[Run], floors: list[float]) -> float:
    """Print the medians, and give the points under the floor."""

    def median(values: Iterable[float]) -> float:
        return statistics.median(values)

    points = 100 * (median(floors) - median(run.on_time for run in runs))
    rate = median(run.summary["sum_rate"] or 0 for run in runs)
    each = ", ".join(f"{run.on_time:.4f} ({run.stolen:.1%} stolen)" for run in runs)
    print(
        f"{name}: {points:.2f} points under {median(floors):.4f}; on time {each}\n"
        f"    µs a report: station {median(run.station_us for run in runs):.1f}, handsets "
        f"{median(run.handset_us for run in runs):.1f}; rate {rate:.2f}, "
        f"{rate / simulated_rate(runs[0]):.1%} of the simulation's; score_every "
        f"{runs[0].summary.get('score_every', 1)}; over in {median(r.seconds for r in runs):.2f} s",
        flush=True,
    )
    return points


def cases(names: list[str], repeats: int, sources: list[Source]) -> None:
    runs: dict[tuple[str, Source], list[Run]] = {(n, s): [] for n in names for s in sources}
    floors = []
    with tempfile.TemporaryDirectory() as scratch:
        for _ in range(repeats):
            floors.append(floor())
            for (name, source), own in runs.items():
                file = [Path(scratch, str(time.time_ns()))] * (name == "record")
                own.append(live_run([*CASES[name].split(), *file], name, source))
    for (name, source), own in runs.items():
        describe(f"{name}, {source.name}", own, floors)


def holds(name: str, flags: list[object], repeats: int, floors: list[float]) -> bool:
    """A first run that is far off is not repeated."""
    runs = [live_run(flags)]
    if 100 * (max(floors) - runs[0].on_time) < 5 * HOLDS:
        runs += [live_run(flags) for _ in range(repeats - 1)]
    return describe(name, runs, floors) <= HOLDS


def most_users(repeats: int) -> None:
    floors, most = [floor() for _ in range(repeats)], None
    for users in USERS:
        if not holds(f"{users} users", [*MF, "--users", users], repeats, floors):
            break
        most = users
    print(f"The most of {USERS} that hold 5 ms: {most}")


def shortest_interval(repeats: int) -> None:
    floors = [floor() for _ in range(repeats)]
    for scheme, processes in itertools.product(("nr-etype2", "predictive-tcq"), (8, 2)):
        flags = ["--preset", "dense-urban", "--scheme", scheme, "--processes", processes]
        name = f"{scheme} in {processes} processes"
        for ms in INTERVALS_MS:
            if holds(f"{name}, {ms} ms", [*flags, "--interval-ms", ms, *BRIEF], repeats, floors):
                print(f"The shortest of {INTERVALS_MS} that the preset holds with {name}: {ms}")
                break


def overload(flags: list[str], users: int) -> None:
    """From `users` to twice as many, with queries all the while."""
    floors = [floor()]
    for factor in (1, 1.25, 1.5, 2):
        run = live_run([*flags, "--users", round(factor * users)], "queries")
        describe(f"{factor} times {users} users", [run], floors)
        scenario = run.summary["scenario"]
        ratio = run.seconds / (scenario["intervals"] * scenario["interval_ms"] / 1e3)
        said = [line for line in run.log.splitlines() if "short of time" in line]
        print(f"    {ratio:.2f} times its length; slowest query {run.slowest_query_s:.3f} s")
        print(*(f"    {line}\n" for line in said[:1]), end="")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="runs of each case (3)")
    parts = parser.add_mutually_exclusive_group()
    parts.add_argument("--case", action="append", choices=CASES, help="repeatable (all)")
    parts.add_argument("--most-users", action="store_true", help="that hold 5 ms, with MF")
    parts.add_argument("--shortest-interval", action="store_true", help="that the preset holds")
    parts.add_argument("--overload", type=int, metavar="USERS", help="from these to twice as many")
    parser.add_argument(
        "--beside", action="append", default=[], metavar="COMMIT", help="its cases too"
    )
    args, flags = parser.parse_known_args()
    if flags and not args.overload:
        parser.error(f"only --overload passes options on to `tcqlab run`; got {flags[0]}")
    if args.most_users:
        most_users(args.repeats)
    elif args.shortest_interval:
        shortest_interval(args.repeats)
    elif args.overload:
        overload(flags, args.overload)
    else:
        with ExitStack() as stack:
            others = [stack.enter_context(release(commit)) for commit in args.beside]
            cases(args.case or list(CASES), args.repeats, [WORKING_TREE, *others])


if __name__ == "__main__":
    main()
