"""The users file: each user's name, role and token, the token only as its SHA-256.

A token is 256 random bits, so a slow hash or a salt would add nothing.
"""

import json
import os
import re
import secrets
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from enum import IntEnum
from hashlib import sha256
from typing import Any, NamedTuple

from cpml_uti.delivery import files, system
from cpml_uti.model.findings import PathLike, SetupError, quoted, reason
from cpml_uti.options.toml import TomlFile, read_toml

LONGEST_NAME = 100
MOST_USERS = 2000
_HEADING = (
    "# The users of `cpml-uti serve`. `cpml-uti user` rewrites this file, without comments.\n"
)


class Role(IntEnum):
    """Each may do all that the one before it may. ANYONE is for routes, and no user has it."""

    ANYONE = 0
    READ = 1
    ISSUE = 2
    MEND = 3

    def __str__(self) -> str:
        return self.name.lower()


ROLES = {str(role): role for role in Role if role}


class User(NamedTuple):
    """The name is None for the service's single token, and where no token is needed."""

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
        with files.replacing(path, is_private=True) as stream:
            stream.write("\n".join([_HEADING, *tables]).encode())


class UsersFile:
    """It is parsed again whenever its bytes change. Raises SetupError while it cannot be used."""

    def __init__(self, path: PathLike) -> None:
        self._path, file = path, TomlFile.at(path)
        self._users, self._data = read_users(file), file.data

    def now(self) -> Mapping[str, User]:
        file = TomlFile(os.fsdecode(self._path))
        with suppress(OSError, ValueError):  # read_users says what is wrong
            if os.path.isfile(file) and file.data == self._data:
                return self._users
        self._users, self._data = read_users(file), file.data
        return self._users
