"""Trellis coded channel feedback for FDD massive MISO: emulate it live, or simulate it offline.

>>> import tcqlab
>>> result = tcqlab.simulate(tcqlab.Scenario(antennas=32, users=4, drops=2))
>>> result.bits_per_report
32
"""

import importlib
from typing import TYPE_CHECKING, Any

from tcqlab._shadowing import check_shadowing

check_shadowing()

from common.errors import (  # noqa: E402
    CodecError,
    LinkError,
    RunError,
    ScenarioError,
    StorageError,
    TcqlabError,
    TcqlabWarning,
    TraceError,
)
from common.version import VERSION as __version__  # noqa: E402

if TYPE_CHECKING:
    from common.codecs.base import Codec
    from common.scenario.scenario import Scenario
    from tcqlab import testing, theory
    from tcqlab.codecs import make_codec, memoryless_codec, schemes
    from tcqlab.comparison.run import compare
    from tcqlab.live.cell import live_cell
    from tcqlab.results.result import Result
    from tcqlab.settings import load_scenario
    from tcqlab.simulation.draw import draw_channels
    from tcqlab.simulation.run import simulate
    from tcqlab.sweep.run import run_sweep
    from ue_client.traces import load_trace

# Loaded on first use, so that `tcqlab --help` imports neither NumPy nor Numba.
_HOMES = {
    "Codec": "common.codecs.base",
    "Result": "tcqlab.results.result",
    "Scenario": "common.scenario.scenario",
    "compare": "tcqlab.comparison.run",
    "draw_channels": "tcqlab.simulation.draw",
    "live_cell": "tcqlab.live.cell",
    "load_scenario": "tcqlab.settings",
    "load_trace": "ue_client.traces",
    "make_codec": "tcqlab.codecs",
    "memoryless_codec": "tcqlab.codecs",
    "run_sweep": "tcqlab.sweep.run",
    "schemes": "tcqlab.codecs",
    "simulate": "tcqlab.simulation.run",
}

__all__ = [
    "Codec",
    "CodecError",
    "LinkError",
    "Result",
    "RunError",
    "Scenario",
    "ScenarioError",
    "StorageError",
    "TcqlabError",
    "TcqlabWarning",
    "TraceError",
    "__version__",
    "compare",
    "draw_channels",
    "live_cell",
    "load_scenario",
    "load_trace",
    "make_codec",
    "memoryless_codec",
    "run_sweep",
    "schemes",
    "simulate",
    "testing",
    "theory",
]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(_HOMES[name]), name)
    if name in __all__:
        return importlib.import_module(f"tcqlab.{name}")
    raise AttributeError(f"module 'tcqlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
