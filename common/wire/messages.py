"""The messages between a handset and the station. docs/protocol.md gives their rules."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from common.scenario.limits import MAX_USERS, PROBE_BACKLOG
from common.scenario.options import (
    SCHEME_OPTIONS,
    Beams,
    BitCount,
    Combination,
    Constellation,
    Delay,
    Fraction,
    Period,
    PhaseBits,
    Phases,
    Speed,
)
from common.wire.summary import Record

Status = Literal["accepted", "lost", "absent", "stale", "resync", "noted"]
UserId = Annotated[int, Field(ge=0, lt=MAX_USERS)]
Interval = Annotated[int, Field(ge=0, lt=2**53)]
ShortText = Annotated[str, Field(min_length=1, max_length=64)]

# The options that a user may choose for itself.
USER_OPTIONS = ("scheme", *SCHEME_OPTIONS, "speed_kmh", "epsilon", "report_every")


class Request(BaseModel):
    """A misspelt field is refused: ignoring it would run another experiment than was meant."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class AttachRequest(Request):
    """Whatever is left out is taken from the cell's scenario."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"name": "tram", "constellation": "8psk", "speed_kmh": 13}]}
    )

    name: ShortText | None = None
    id: UserId | None = Field(None, description="The index wanted, granted if it is free.")
    key: ShortText | None = Field(
        None, description="A random secret. A repeat with the same key gets the same user."
    )
    scheme: ShortText | None = None
    constellation: Constellation | None = None
    bits: BitCount | None = None
    phases: Phases | None = None
    beams: Beams | None = None
    phase_bits: PhaseBits | None = None
    combination: Combination | None = None
    speed_kmh: Speed | None = None
    epsilon: Fraction | None = None
    report_every: Period | None = None
    knows: list[ShortText] | None = Field(
        None, max_length=64, description="Those of the cell's `needs` that this handset honours."
    )

    def options(self) -> dict[str, Any]:
        return self.model_dump(include=set(USER_OPTIONS), exclude_none=True)


class AttachBatch(Request):
    users: list[AttachRequest] = Field(min_length=1, max_length=MAX_USERS)


class ClockReading(BaseModel):
    run: str = Field(description="Changes when the station restarts.")
    mode: Literal["realtime", "lockstep"]
    state: Literal["waiting", "running", "finished"]
    interval: int = Field(description="The first interval that is not closed.")
    position: float = Field(description="The time in intervals; interval t lasts from t to t + 1.")
    interval_ms: float


class Attachment(BaseModel):
    id: UserId = Field(description="The user's index, which picks its channel.")
    token: str = Field(
        pattern=r"^[A-Za-z0-9_-]+$",
        description="Send it as `Authorization: Bearer …` to report or leave.",
    )
    scenario: Record = Field(description="The cell's, with this user's own options.")
    bits_per_report: int
    epsilon: float = Field(description="The ε to give a codec that needs one.")
    first_interval: int
    expiry_s: float = Field(description="A user who owes a report for this long is removed.")
    clock: ClockReading


class EarlierProbe(Request):
    interval: Interval
    probe: str


class Report(Request):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"interval": 0, "base": -1, "bits": "nHFb0qTl6DMBfs5aQA=="}]
        }
    )

    interval: Interval
    base: int | None = Field(
        None,
        ge=-1,
        lt=2**53,
        description="The last acknowledged interval; by default the last that the station took.",
    )
    bits: str | None = Field(None, description="Base64; the first bit is the first byte's highest.")
    absent: bool = Field(False, description="The user has no channel, and sends no bits.")
    checksum: int | None = Field(
        None, ge=0, lt=2**32, description="CRC-32 of the state after this report."
    )
    delay: Delay | None = Field(
        None, description="From a handset that predicts: the delay that it predicted across."
    )
    probe: str | None = Field(
        None,
        description="The true channel [F, R, M]: base64 of little-endian complex64.",
    )
    earlier_probes: list[EarlierProbe] = Field(
        default_factory=list,
        max_length=PROBE_BACKLOG,
        description="Of reports that had no answer, or held back under `score_every`.",
    )


class UserReport(Report):
    model_config = ConfigDict(json_schema_extra=None)

    id: UserId
    token: ShortText


class ReportBatch(Request):
    reports: list[UserReport] = Field(min_length=1, max_length=MAX_USERS)


class _Answer(BaseModel):
    position: float = Field(description="The station's clock as it answers.")
    delay: int | None = Field(
        None, description="The cell's delay now. Only a handset that predicts is told it."
    )
    score_from: int | None = Field(None, description="The interval from which `score_every` holds.")
    score_every: int | None = Field(
        None,
        description="Only the probes of its multiples are wanted. Left out if all always were.",
    )


class Ack(_Answer):
    status: Status


class AckBatch(_Answer):
    statuses: list[Status] = Field(description="In the order of the reports.")
