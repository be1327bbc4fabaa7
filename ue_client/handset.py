"""A handset process: get ready, attach, report, and attach again whenever it is detached."""

import logging
import math
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from threadpoolctl import threadpool_limits

from common.codecs.adapter import CellCodec, compile_kernels
from common.collector import collect_briefly
from common.errors import LinkError, ScenarioError
from common.scenario.indoors import batch_codec, indoor_codec
from common.scenario.options import BAND_OPTIONS, Options
from common.scenario.scenario import Scenario
from common.wire.messages import USER_OPTIONS, Attachment, AttachRequest
from ue_client.channels.streams import BLOCK, Stream
from ue_client.estimation.handset_filter import compile_filter, filter_for
from ue_client.estimation.observation import observe
from ue_client.link.batches import batch_size
from ue_client.link.client import Finished, Link
from ue_client.link.reporter import Reporter
from ue_client.link.session import Detached, Session
from ue_client.traces import Trace
from ue_client.traces.fit import CHANNEL_SIZES, open_handset_trace

log = logging.getLogger("tcqlab")


def compile_handset(scenario: Scenario, trace: Trace | None) -> CellCodec:
    """The scenario's codec, after a scratch report, so that no real one waits for a compiler."""
    codec = scenario.cell_codec()
    compile_kernels(codec)
    if scenario.filters(codec):
        compile_filter()
    channels = observe(scenario, [Stream(0, 0)], trace)
    Reporter(codec, {0: ""}, 0, channels, handset_filter=filter_for(scenario, codec, 1)).build()
    return codec


@dataclass
class Handset:
    """Hosts `count` users. `own` holds a user's own options, its trace's, and the band expected."""

    link: Link
    count: int = 1
    own: Mapping[str, Any] = field(default_factory=dict)
    name: str | None = None
    probes: bool = True
    label: str = ""  # how the launcher that started this process names it to the station
    _users: list[Attachment] = field(default_factory=list)

    def run(self) -> None:
        """Return when the run or the trace has ended. Leave the cell unless the run has."""
        to_the_end = False
        try:
            while True:
                try:
                    to_the_end = self._run_session()
                    return
                except Detached as cause:
                    log.warning("Attaching again: %s.", cause)
                    self.link.leave(self._users)
        except Finished:
            if not self._users:
                raise
            to_the_end = True
        finally:
            if not to_the_end:
                self.link.leave(self._users)

    def _run_session(self) -> bool:
        """One session; whether it lasted to the run's last interval."""
        cell_info = self.link.cell_info()
        options = {name: self.own[name] for name in USER_OPTIONS if self.own.get(name) is not None}
        known = {name: v for name, v in cell_info.scenario.items() if name in Options.model_fields}
        scenario = Scenario(**known).for_user(**options)
        self._check_expectations(scenario)
        trace = self._open_trace(scenario)
        codec = compile_handset(scenario, trace)
        indoor = indoor_codec(scenario, codec)
        with threadpool_limits(1):
            size = batch_size(scenario, codec, self.count)
            collect_briefly()
            knows = [name for name in cell_info.needs if name in known] or None
            self._attach({name: getattr(scenario, name) for name in options} | {"knows": knows})
            self._check(cell_info.clock.run, codec, trace)
            first, last = self._users[0].first_interval, scenario.intervals or math.inf
            end = min(first + trace.intervals, last) if trace else last
            batches = math.ceil(self.count / size)
            reporters = [
                self._reporter(self._users[start::batches], scenario, trace, codec, indoor)
                for start in range(batches)
            ]
            Session(self.link, self._users, reporters, end, "binary" in cell_info.forms).run()
        return end == last

    def _reporter(
        self,
        users: list[Attachment],
        scenario: Scenario,
        trace: Trace | None,
        codec: CellCodec,
        indoor: CellCodec | None,
    ) -> Reporter:
        streams = [Stream(0, user.id) for user in users]
        codec = batch_codec(scenario, streams, codec, indoor)
        return Reporter(
            codec,
            {user.id: user.token for user in users},
            users[0].first_interval,
            observe(scenario, streams, trace),
            self.probes,
            filter_for(scenario, codec, len(users)),
            drawn_ahead=(3 * users[0].id + users[0].id // BLOCK) % BLOCK,
        )

    def _check_expectations(self, cell: Scenario) -> None:
        """The band is the whole cell's, so a handset that names one must have met that cell."""
        actual = dict(cell) | cell.dimensions._asdict()
        for name in ("preset", *BAND_OPTIONS):
            if self.own.get(name) not in (None, actual[name]):
                raise ScenarioError(
                    f"{name}: this handset was given {self.own[name]}, but the cell has "
                    f"{actual[name] or 'none'}; set it at the station, and leave it out here"
                )

    def _attach(self, options: dict[str, Any]) -> None:
        wanted: list[int | None] = [user.id for user in self._users]
        self._users = self.link.attach(
            [
                AttachRequest(
                    name=self.name, id=id, key=f"{self.label}.{secrets.token_hex(16)}", **options
                )
                for id in wanted or [None] * self.count
            ]
        )
        ids = ", ".join(str(user.id) for user in self._users)
        log.info("Attached to %s as user %s.", self.link.url, ids)

    def _check(self, run: str, codec: CellCodec, trace: Trace | None) -> None:
        user = self._users[0]
        if user.clock.run != run:
            raise Detached("the station has restarted")
        if user.bits_per_report != codec.bits:
            raise LinkError(
                f"scheme: it sends {codec.bits} bits here and {user.bits_per_report} at the "
                "station; install the same version at both ends"
            )
        highest = max(user.id for user in self._users)
        if trace and highest >= trace.users:
            raise ScenarioError(
                f"trace: it holds {trace.users} users, so none for the index {highest}; "
                "attach fewer users"
            )

    def _open_trace(self, cell: Scenario) -> Trace | None:
        """Only a file that this side names is opened, never the station's."""
        if self.own.get("trace") is None:
            if cell.trace is not None:
                raise ScenarioError(
                    "trace: the cell runs on a channel file; give this handset a copy with --trace"
                )
            return None
        trace = open_handset_trace(self.own, cell)
        log.info("Trace: %s", trace.description)
        for name in CHANNEL_SIZES:
            if (held := getattr(trace, name)) != getattr(cell, name):
                raise ScenarioError(
                    f"trace: it has {held} {name} and the cell {getattr(cell, name)}; start the "
                    "station with the same --trace, or with sizes that fit it, or correct axes"
                )
        return trace
