"""How long `tcqlab run` takes for ten intervals, warm and with no kernel compiled yet.

Each case is timed for an earlier release and for this tree in turn, and given as their ratio.
"""

import argparse
import resource
import statistics
import tempfile
import time
from pathlib import Path

from release import FIRST_RELEASE, WORKING_TREE, Source, release

RUN = ("run", "--intervals", 10, "--warmup", 0, "--json")


def timed(source: Source, cache: Path, *flags: str) -> tuple[float, float]:
    """The seconds of one run: on the clock, and of processor time in all its processes."""
    clock, processor = time.perf_counter(), _processor_s()
    with source.command(*RUN, *flags, env={"NUMBA_CACHE_DIR": str(cache)}) as run:
        run.wait()
        run.summary()
    return time.perf_counter() - clock, _processor_s() - processor


def _processor_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def report(case: str, sources: list[Source], rounds: list[list[tuple[float, float]]]) -> None:
    medians = [
        [statistics.median(column) for column in zip(*runs, strict=True)]
        for runs in zip(*rounds, strict=True)
    ]
    print(f"{case}: {medians[1][0] / medians[0][0]:.2f} times as long, of {len(rounds)} run(s)")
    for source, (clock, processor) in zip(sources, medians, strict=True):
        print(f"  {source.name}: {clock:.2f} s, with {processor:.2f} s of processor", flush=True)


def main(revision: str, warm: int, first: int) -> None:
    with release(revision) as earlier, tempfile.TemporaryDirectory() as scratch:
        sources = [earlier, WORKING_TREE]

        def in_turn(cache: str, *flags: str) -> list[tuple[float, float]]:
            return [timed(each, Path(scratch, each.name, cache), *flags) for each in sources]

        # This also writes the bytecode, which an install has before its first run.
        in_turn("warm")
        if warm:
            report("warm start", sources, [in_turn("warm") for _ in range(warm)])
        if first:
            rounds = [in_turn(f"empty-{n}", "--scheme=predictive-tcq") for n in range(first)]
            report("first predictive-tcq run", sources, rounds)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default=FIRST_RELEASE, help="a git revision (%(default)s)")
    parser.add_argument("--warm", type=int, default=5, metavar="N", help="warm runs of each (5)")
    parser.add_argument("--first", type=int, default=3, metavar="N", help="first runs of each (3)")
    args = parser.parse_args()
    main(args.against, args.warm, args.first)
