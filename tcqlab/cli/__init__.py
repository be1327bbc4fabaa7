"""The `tcqlab` command. Each subcommand is a module here, imported only when it is asked for."""

import argparse
import importlib
import io
import re
import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext

from common.collector import collect_rarely
from common.errors import RunError, TcqlabError, TcqlabWarning
from common.version import VERSION
from tcqlab.cli.compiling import compile_progress
from tcqlab.cli.console import note, output_errors
from tcqlab.cli.help import add_help

COMMANDS = {
    "run": "run a live cell: one station and a process for each handset",
    "bs": "run the base station alone",
    "ue": "run a handset process",
    "simulate": "simulate one scenario offline",
    "sweep": "simulate a grid of scenarios, here or on a Dask cluster",
    "compare": "compare the schemes at equal bits a second, each at its best",
    "reproduce": "make the paper's figures, table and claims",
    "theory": "evaluate the paper's closed forms",
    "channels": "write a scenario's channels to a file, as for training",
    "inspect": "show what a channel file holds, and the options that read it",
    "replay": "score a recording again",
}


def main(argv: Sequence[str] | None = None) -> None:
    """Exit status: 0 on success, 2 for a user's mistake, 1 for a failed run, 130 on Ctrl-C."""
    is_own_process = argv is None
    if argv is None:
        collect_rarely()
        argv = sys.argv[1:]
        if isinstance(sys.stdout, io.TextIOWrapper):
            # A pipe on Windows, or the C locale, has no ± or ε.
            sys.stdout.reconfigure(errors="backslashreplace")
    output_errors.clear()
    try:
        args = _parser(argv[0] if argv else "").parse_args(_with_negative_values(argv))
        with warnings.catch_warnings(), compile_progress() if is_own_process else nullcontext():
            warnings.simplefilter("default", TcqlabWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            args.main(args)
    except TcqlabError as error:
        _say(f"error: {error}")
        sys.exit(1 if isinstance(error, RunError) else 2)
    except MemoryError:
        _say("error: out of memory; use fewer antennas, users or workers")
        sys.exit(1)
    except KeyboardInterrupt:
        _say("interrupted")
        sys.exit(130)
    for failure in output_errors:
        # A reader who has left (`| head`) needs no explanation.
        if not isinstance(failure, BrokenPipeError):
            _say(f"error: cannot write to standard output: {failure.strerror}")
        sys.exit(1)


def _with_negative_values(argv: Sequence[str]) -> list[str]:
    """argparse takes a value such as -1,4,16 or -1e-3 for a flag, unless `=` joins it on."""
    words: list[str] = []
    for word in argv:
        if words and words[-1] in ("--reshape", "--offset") and re.match(r"-[\d.]", word):
            words[-1] += f"={word}"
        else:
            words.append(word)
    return words


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="tcqlab",
        description="Trellis coded channel feedback for FDD massive MISO, live or offline.",
        epilog="`tcqlab COMMAND --help` lists a command's options.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"tcqlab {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, job in COMMANDS.items():
        command = commands.add_parser(name, help=job, allow_abbrev=False, add_help=False)
        if name == chosen:
            module = importlib.import_module(f"tcqlab.cli.{name}")
            command.description = module.__doc__
            add_help(command)
            module.add_arguments(command)
            command.set_defaults(main=module.main)
    return parser


def _say(message: str) -> None:
    note(f"tcqlab: {message}")
