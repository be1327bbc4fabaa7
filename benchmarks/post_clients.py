"""The processor time that a report's POST costs a handset, with each HTTP client."""

import argparse
import http.client
import math
import sys
import time
from collections.abc import Callable
from pathlib import Path

import httpx

from common.wire.binary_form import MEDIA_TYPE, PATH, pack
from common.wire.reports import Single, gathered
from ue_client.link.poster import Poster

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests" / "support"))
from live import station

POSTS = 3000


def clients(url: httpx.URL, body: bytes) -> dict[str, Callable[[], int | None]]:
    """Each sends the report and gives the answer's status."""
    headers = {"content-type": MEDIA_TYPE}
    poster, plain = Poster(url), http.client.HTTPConnection(url.host, url.port)
    head, full = poster.head(PATH, MEDIA_TYPE), httpx.Client(base_url=url, trust_env=False)

    def ours() -> int | None:
        poster.send(head, body, timeout_s=5)
        return (poster.receive(deadline=math.inf) or [None])[0]

    def standard() -> int:
        plain.request("POST", PATH, body, headers)
        answer = plain.getresponse()
        answer.read()
        return answer.status

    return {
        "tcqlab": ours,
        "http.client": standard,
        "httpx": lambda: full.post(PATH, content=body, headers=headers).status_code,
    }


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with station("--clock=lockstep", "--expiry-s=600") as bs:
        token, costs = bs.client.post("/v1/users").json()["token"], []
        body = pack(*gathered([Single(0, 0, bits=bytes(13), probes={0: bytes(800)}, token=token)]))
        for name, post in clients(httpx.URL(bs.url), body).items():
            start = time.process_time()
            assert {post() for _ in range(POSTS)} == {200}
            costs.append((time.process_time() - start) / POSTS)
            print(f"{name}: {1e6 * costs[-1]:.0f} µs, ratio {costs[-1] / costs[0]:.1f}")


if __name__ == "__main__":
    main()
