"""The users file: each user's name, role and token, the token only as its SHA-256.

A token is 256 random bits, so a slow hash or a salt would add nothing.
"""

import json
import os
import re
import secrets
import stat
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from enum import IntEnum
from hashlib import sha256
from typing import Any, NamedTuple

from cpml_uti.delivery import files, system
from cpml_uti.model.findings import PathLike, SetupError, quoted, reason
from cpml_uti.options.toml import read_toml

LONGEST_NAME = 100
MOST_USERS = 2000
_HEADING = (
    "# The users of `cpml-uti serve`. `cpml-uti user` rewrites this file, without comments.\n"
)
# Some file systems keep times so coarsely that two changes within this span look like one.
_TICK_SECONDS = 2


class Role(IntEnum):
    """Each may do all that the one before it may. No user has the first."""

    ANYONE = 0
    READ = 1
    ISSUE = 2
    MEND = 3

    def __str__(self) -> str:
        return self.name.lower()


ROLES = {str(role): role for role in Role if role}


class User(NamedTuple):
    """Without a name: whoever has the service's single token, or needs none."""

    name: str | None
    role: Role


def digest_of(token: bytes) -> str:
    return sha256(token).hexdigest()


def read_users(path: PathLike) -> dict[str, User]:
    """By their tokens' digests. Raises SetupError."""
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise ValueError("it is not a file")
        return _users_in(read_toml(path))
    except FileNotFoundError:
        raise SetupError(
            f"There is no users file {quoted(os.fspath(path))}. Check the path, or make it with "
            "`cpml-uti user add`."
        ) from None
    except (OSError, ValueError) as problem:
        why = reason(problem) if isinstance(problem, OSError) else str(problem)
    raise SetupError(f"The users file {quoted(os.fspath(path))} cannot be used: {why}.")


def _users_in(tables: Mapping[str, Any]) -> dict[str, User]:
    users: dict[str, User] = {}
    names: set[str] = set()
    for name, entry in tables.items():
        _check_name(name)
        if not isinstance(entry, dict) or entry.keys() != {"role", "token_sha256"}:
            raise ValueError(f"{quoted(name)} must be a table of role and token_sha256")
        role, digest = str(entry["role"]).lower(), str(entry["token_sha256"]).lower()
        if role not in ROLES:
            raise ValueError(f"the role of {quoted(name)} must be one of {', '.join(ROLES)}")
        if not re.fullmatch("[0-9a-f]{64}", digest) or digest == digest_of(b""):
            raise ValueError(f"the token_sha256 of {quoted(name)} is not a token's SHA-256")
        if digest in users or name.casefold() in names:
            raise ValueError(f"{quoted(name)} has the name or the token of an earlier user")
        names.add(name.casefold())
        users[digest] = User(name, ROLES[role])
    return users


def _check_name(name: str) -> None:
    if not (0 < len(name) <= LONGEST_NAME and name.isprintable() and name == name.strip()):
        raise ValueError(
            f"a name must be 1 to {LONGEST_NAME} visible characters, with no space at its ends, "
            f"not {quoted(name)}"
        )


def add_user(path: PathLike, name: str, role: Role) -> str:
    """Gives the new token, which is kept nowhere. Makes the file if it is missing."""
    try:
        _check_name(name)
    except ValueError as problem:
        raise SetupError(f"The user cannot be added: {problem}.") from None
    token = secrets.token_urlsafe(32)
    with _changing(path, may_be_missing=True) as users:
        if _digest_named(users, name):
            raise SetupError(
                f"There is already a user {quoted(name)}. For a new token or role, run "
                "`cpml-uti user remove` first."
            )
        if len(users) >= MOST_USERS:
            raise SetupError(f"A users file holds at most {MOST_USERS:,} users. Remove one first.")
        users[digest_of(token.encode())] = User(name, role)
    return token


def remove_user(path: PathLike, name: str) -> None:
    with _changing(path, may_be_missing=False) as users:
        if not (digest := _digest_named(users, name)):
            raise SetupError(f"There is no user {quoted(name)}. `cpml-uti user list` names them.")
        del users[digest]


def _digest_named(users: Mapping[str, User], name: str) -> str | None:
    wanted = name.casefold()
    return next((key for key, user in users.items() if str(user.name).casefold() == wanted), None)


@contextmanager
def _changing(path: PathLike, may_be_missing: bool) -> Iterator[dict[str, User]]:
    """Under a lock, or an addition at the same moment would bring a removed user back."""
    with system.holding(os.path.dirname(os.path.realpath(path))):
        users = {} if may_be_missing and not os.path.lexists(path) else read_users(path)
        yield users
        tables = [
            f'[{json.dumps(name, ensure_ascii=False)}]\nrole = "{role}"\ntoken_sha256 = "{key}"\n'
            for key, (name, role) in users.items()
        ]
        with files.replacing(path) as stream:
            stream.write("\n".join([_HEADING, *tables]).encode())


class UsersFile:
    """It is read again whenever it has changed. Raises SetupError while it cannot be used."""

    def __init__(self, path: PathLike) -> None:
        self._path = path
        self._seen: object = None
        self._read: dict[str, User] | str = {}
        self.now()

    def now(self) -> Mapping[str, User]:
        if (state := self._state()) is None or state != self._seen:
            self._seen = state
            try:
                self._read = read_users(self._path)
            except SetupError as problem:
                self._read = str(problem)
        if isinstance(self._read, str):
            raise SetupError(self._read)
        return self._read

    def _state(self) -> tuple[int, ...] | None:
        """None where it does not show whether the file has changed."""
        try:
            status = os.stat(self._path)
        except (OSError, ValueError):
            return None
        if abs(time.time() - status.st_mtime) < _TICK_SECONDS:
            return None
        return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
