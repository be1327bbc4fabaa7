"""The figures of a run, with the same keys from the command line, REST and Python."""

from contextlib import suppress
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, model_validator

from common.version import VERSION


def _as_unicode(record: dict[str, Any]) -> dict[str, Any]:
    return {
        name: value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value
        for name, value in record.items()
    }


# A scenario's options. Those bytes of a file's name that are not UTF-8 are spelled out over HTTP.
Record = Annotated[dict[str, Any], PlainSerializer(_as_unicode, when_used="json")]


def bit_rate(bits: float, period_ms: float) -> float:
    """
    >>> bit_rate(62, period_ms=10)
    6200.0
    """
    return float(f"{bits * 1e3 / period_ms:.10g}")


class Summary(BaseModel):
    """Figures over the intervals after warm-up; null where nothing was measured.

    Read one as `summary.sum_rate` or `summary["sum_rate"]`; `dict(summary)` gives them all.
    """

    model_config = ConfigDict(frozen=True)

    sum_rate: float | None = Field(description="Mean of Σ log2(1 + SINR), in bit/s/Hz.")
    sum_rate_ci95: float | None = Field(description="Student's half-width over drops.")
    sum_rate_perfect: float | None = Field(description="With exact, undelayed directions.")
    sinr_db_median: float | None = Field(description="Over served users and intervals.")
    beamforming_gain_db: float | None = Field(description="10 log10 of the mean of |h ĥᴴ|².")
    sgcs: float | None = Field(description="Mean of |h ĥᴴ|² / ‖h‖², or the first layer's.")
    bits_per_report: int | float = Field(description="The mean over reports, if users differ.")
    intervals: int = Field(description="Intervals run, warm-up included.")
    reports_lost: int = Field(description="Lost by emulation, or never delivered.")
    reports_absent: int = Field(description="The user had no channel in that interval.")
    reports_late: int | None = Field(None, description="Live: arrived after the deadline.")
    resyncs: int | None = Field(None, description="Live: restarts of a user's state.")
    on_time_fraction: float | None = Field(None, description="Live: of all reports due.")
    intervals_unscored: int | None = Field(None, description="Live: a probe was missing.")
    cell_changes: int | None = Field(None, description="Live: the figures span these changes.")
    scenario: Record = Field(description="All that it takes to run it again.")
    version: str = Field(VERSION, description="The release of tcqlab that gave the figures.")
    users_expired: int | None = Field(None, description="Live: removed for sending nothing.")
    sgcs_layers: list[float] | None = Field(description="SGCS of each layer, the strongest first.")
    bits_per_second: float = Field(description="Of one user's feedback; the mean, if users differ.")
    score_every: int | None = Field(None, description="Live: one interval in this many was scored.")

    @model_validator(mode="before")
    @classmethod
    def _from_first_release(cls, values: Any) -> Any:
        """Its summaries lack two keys, which follow from the others on the cells that it knew."""
        with suppress(LookupError, TypeError):
            if "bits_per_second" not in values:
                rate = bit_rate(values["bits_per_report"], values["scenario"]["interval_ms"])
                layers = None if values["sgcs"] is None else [values["sgcs"]]
                return {"sgcs_layers": layers, "bits_per_second": rate, **values}
        return values

    def __getitem__(self, key: str) -> Any:
        return self.__dict__[key]
