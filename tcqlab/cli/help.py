"""`--help` lists a command's usual options, and `--help-all` the rare ones too."""

import argparse
from typing import Any

RARE = {"spacing_khz", "phases", "beams", "phase_bits", "spatial_corr", "winner_variant"}
RARE |= {"elements_per_port", "pairs", "conjugate", "keep_path_loss", "bit_error_rate"}
RARE |= {"expiry_s", "patience_s", "no_probe", "reshape", "polar", "offset", "delays", "leave_out"}
RARE |= {"score_every"}


class Formatter(argparse.HelpFormatter):
    def __init__(self, prog: str) -> None:
        super().__init__(prog, max_help_position=30)

    def add_usage(self, usage: Any, actions: Any, groups: Any, prefix: Any = None) -> None:
        """Only what must be given, since the options follow under their headings."""
        needed = [action for action in actions if action.required]
        words = [" ".join([*action.option_strings, str(action.metavar)]) for action in needed]
        super().add_usage(" ".join(["%(prog)s", *words, "[options]"]), [], [], prefix)


class _Brief(Formatter):
    def add_argument(self, action: argparse.Action) -> None:
        if action.dest not in RARE:
            super().add_argument(action)


class _Help(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        parser.formatter_class = self.const
        parser.print_help()
        parser.exit()


def add_help(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = Formatter
    common: dict[str, Any] = {"action": _Help, "nargs": 0, "default": argparse.SUPPRESS}
    parser.add_argument("-h", "--help", const=_Brief, help="show the usual options", **common)
    parser.add_argument("--help-all", const=Formatter, help="show the rare ones too", **common)
