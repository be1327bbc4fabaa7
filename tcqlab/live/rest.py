"""Reads a launched station over REST, and gives the reason when it has gone."""

from typing import Any

import httpx

from common.errors import RunError
from tcqlab.live.child import Child

SILENCE_S = 30
_ENDING_S = 5


def loopback_client(url: str) -> httpx.Client:
    """It ignores proxy variables, and loads no certificates."""
    return httpx.Client(base_url=url, trust_env=False, verify=False, timeout=SILENCE_S)


class StationClient:
    """`owner` is the process that ends if the station does."""

    def __init__(self, url: str, owner: Child) -> None:
        self._client, self._owner = loopback_client(url), owner

    def get(self, path: str) -> Any:
        try:
            return self._client.get(path).raise_for_status().json()
        except httpx.HTTPError as error:
            if self._owner.ends_within(_ENDING_S):
                raise self._owner.failure() from None
            raise RunError(f"the station does not answer: {error}") from None

    def close(self) -> None:
        self._client.close()
