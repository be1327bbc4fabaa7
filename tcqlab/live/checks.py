"""What a live cell must satisfy before any of its processes starts."""

import logging

from common.errors import ScenarioError
from common.scenario.limits import MAX_REQUEST_BYTES, PROBE_BACKLOG, REPORT_WINDOW
from common.scenario.scenario import Scenario
from common.wire.sizes import earlier_probes_that_fit
from tcqlab.simulation.experiment import prepare
from tcqlab.simulation.memory import described, require_memory

_PROBES_IN_A_HANDSET = 40

log = logging.getLogger("tcqlab")


def checked_for_live(scenario: Scenario) -> Scenario:
    """The scenario's first drop, with its trace's sizes."""
    if "drops" in scenario.model_fields_set and scenario.drops > 1:
        log.info("A live cell is one drop: running the first of the %d.", scenario.drops)
    experiment = prepare(scenario.replace(drops=1))
    if experiment.trace is not None:
        log.info("Trace: %s", experiment.trace.description)
        experiment.trace.close()
    _require_room(experiment.scenario, experiment.codec.bits)
    return experiment.scenario


def _require_room(scenario: Scenario, bits: int) -> None:
    probe = scenario.dimensions.probe_bytes
    if earlier_probes_that_fit(probe, bits) < 0:
        raise ScenarioError(
            f"subcarriers: a report with its probe of {described(scenario)} is over the "
            f"{MAX_REQUEST_BYTES // 2**20} MiB of a request; use fewer of one of those, or simulate"
        )
    # The station holds the probes of each user who is ahead of the slowest, or behind the clock.
    held = REPORT_WINDOW if scenario.clock == "lockstep" else PROBE_BACKLOG
    require_memory(scenario, scenario.users * probe * (held + _PROBES_IN_A_HANDSET))
