"""`python -m tcqlab.precompile` fills Numba's cache with every kernel that a live cell uses."""

from typing import get_args

from common.codecs.registry import options_of, scheme_names
from common.scenario.options import Constellation
from common.scenario.scenario import Scenario
from tcqlab.live.forking import can_fork
from tcqlab.live.kernels import load_kernels


def precompile() -> None:
    cells = [Scenario(channel=name, estimation_snr_db=10) for name in ("spatial", "winner2")]
    cells += [Scenario(preset="dense-urban"), Scenario(channel="uma", handset_filter="wiener")]
    for layout in ({"preset": "dense-urban"}, {"array": "2x8x2"}):
        cells.append(Scenario(scheme="predictive-tcq", **layout))
    for scheme in scheme_names():
        kinds = get_args(Constellation) if "constellation" in options_of(scheme) else ["qpsk"]
        panel = {"array": "2x8x2"} if scheme.startswith("nr-") else {}
        cells += [Scenario(scheme=scheme, constellation=kind, **panel) for kind in kinds]
    for scenario in cells:
        load_kernels(scenario, can_fork())


if __name__ == "__main__":
    precompile()
