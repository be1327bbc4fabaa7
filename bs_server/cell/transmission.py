"""What the station fixed when it closed an interval."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bs_server.cell.roster import User
from bs_server.cell.snapshots import NO_BATCH, states_of
from common.codecs.state import State, row
from common.scenario.limits import MAX_DELAY
from common.scenario.scenario import Scenario
from common.types import Array, Complex, Mask


@dataclass
class Transmission:
    """The states are fixed at once. The directions follow from them when someone first asks."""

    interval: int
    scenario: Scenario
    users: list[User]
    ids: Array
    snapshots: Array  # [K]: the state behind each user's beam
    batches: Mapping[int, State]
    away: Mask  # [K]: the user has said that it has no channel
    due: int  # users who owed a report
    on_time: int

    @cached_property
    def served(self) -> Mask:
        return np.asarray((self.snapshots["batch"] != NO_BATCH) & ~self.away)

    @cached_property
    def directions(self) -> Complex:
        """[K, S, rank, M]: each codec's guess from its state to this interval, or else zeros."""
        alike = defaultdict(list)
        columns = self.snapshots["at"].tolist(), self.snapshots["lead"].tolist()
        for k in np.flatnonzero(self.served).tolist():
            alike[self.users[k].codec, columns[0][k], columns[1][k]].append(k)
        directions = np.zeros((len(self.ids), *self.scenario.dimensions.direction), np.complex128)
        shown: dict[int, State] = {}
        for (codec, at, lead), rows in alike.items():
            ahead = max(min(self.interval - at, MAX_DELAY + codec.period - 1) - lead, 0)
            snapshots = self.snapshots[rows]
            directions[rows] = codec.direction(states_of(self.batches, snapshots), ahead=ahead)
            if hasattr(codec.inner, "candidates"):
                shown |= {n: self.batches[n] for n in set(snapshots["batch"].tolist())}
        self.batches = shown
        return directions

    def shown_state(self, k: int) -> State | None:
        """That of the kth user, if its scheme has a constellation to show."""
        batch = self.batches.get(self.snapshots[k]["batch"])
        return batch and row(batch, self.snapshots[k]["row"])

    @property
    def nbytes(self) -> int:
        held = self.directions.nbytes
        return held + sum(field.nbytes for state in self.batches.values() for field in state)
