"""Who may report for each user, and who has fallen silent."""

import hmac
import secrets
from typing import NamedTuple

import numpy as np

from bs_server.cell.refusals import Refusal
from bs_server.cell.roster import Roster, User
from common.numerics.jit import kernel
from common.scenario.limits import MAX_USERS
from common.types import Array
from common.wire.reports import TOKEN_BYTES, token_of, token_words


class Session(NamedTuple):
    user: User
    token: str
    key: str | None


class Sessions:
    def __init__(self, roster: Roster) -> None:
        self.by_id: dict[int, Session] = {}
        self._table = roster.table
        self._tokens = np.zeros((MAX_USERS, TOKEN_BYTES // 8), np.uint64)  # zeros for no session

    def __getitem__(self, id: int) -> Session:
        if id not in self.by_id:
            raise Refusal(404, f"id: there is no user {id}; attach with POST /v1/users")
        return self.by_id[id]

    def open(self, user: User, key: str | None) -> Session:
        session = self.by_id[user.id] = Session(user, secrets.token_urlsafe(16), key)
        self._tokens[user.id] = token_words([session.token])[0]
        return session

    def close(self, id: int) -> None:
        del self.by_id[id]
        self._tokens[id] = 0

    def authorise(self, id: int, token: str | None) -> None:
        check_token(token, self[id].token, f"the token that user {id} got when it attached")

    def authorise_all(self, records: Array) -> None:
        if (k := _first_impostor(self._tokens, records)) >= 0:
            self.authorise(int(records[k]["id"]), token_of(records[k]) or None)

    def add_silence(self, owed: float, seconds: float) -> None:
        """To each user who has not reported the interval `owed`."""
        self._table["silent_s"][self._table["next"] <= owed] += seconds

    def silent(self, seconds: float) -> list[int]:
        is_open = self._tokens[:, 0] != 0
        return list(np.flatnonzero(is_open & (self._table["silent_s"] > seconds)).tolist())


def check_token(given: str | None, expected: str, which: str) -> None:
    if given is None:
        raise Refusal(401, f"token: send {which} as `Authorization: Bearer TOKEN`")
    if not hmac.compare_digest(given.encode(errors="replace"), expected.encode()):
        raise Refusal(403, f"token: it is not {which}")


@kernel
def _first_impostor(tokens: Array, records: Array) -> int:
    """Or -1. The time that it takes does not depend on how much of a token is right."""
    for k in range(len(records)):
        id = records[k].id
        if not (0 <= id < len(tokens) and tokens[id, 0]):
            return k
        difference = np.uint64(0)
        for i in range(tokens.shape[1]):
            difference |= tokens[id, i] ^ records[k].token[i]
        if difference:
            return k
    return -1
