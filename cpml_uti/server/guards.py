"""What a request must pass before it reaches a route: Host, Origin and the token."""

import hmac
import ipaddress
import logging
import re
from collections.abc import Mapping

from cpml_uti.model.findings import Advice, SetupError, quoted
from cpml_uti.options.settings import Settings
from cpml_uti.server.answers import Problem
from cpml_uti.server.own_token import own_token
from cpml_uti.server.users import Role, User, UsersFile, digest_of

Headers = Mapping[bytes, bytes]

_AUTHORITY = r"(?P<name>[a-z0-9._-]+|\[[0-9a-f:.]+\])(?::(?P<port>[0-9]{1,5}))?"
_HOST = re.compile(_AUTHORITY)
_ORIGIN = re.compile(rf"(?P<scheme>https?)://{_AUTHORITY}/?")
_USUAL_PORTS = {"http": "80", "https": "443"}
_UNNAMED = User(None, Role.MEND)
_BAD_TOKEN = "The token must be ASCII letters, digits and punctuation, with no spaces."
_EMPTY_TOKEN = "The token is empty. Set CPML_UTI_TOKEN to a long random text, or unset it."


def is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return False


class Guards:
    """Raises SetupError for a wrong option. The checks raise Problem."""

    def __init__(self, settings: Settings, address: str) -> None:
        token = settings.token
        if token is not None and not re.fullmatch("[!-~]+", token):
            raise SetupError(_BAD_TOKEN if token else _EMPTY_TOKEN)
        self.origins = list(map(_origin, settings.origins))
        self.needs_token = not settings.no_auth
        if settings.no_auth:
            _check_no_auth(settings, address)
        self._users = None if settings.users is None else UsersFile(settings.users)
        self.own_token = own_token() if self.needs_token and not (token or self._users) else None
        token = token or self.own_token
        self._digest = None if token is None else digest_of(token.encode())

    def check_host(self, headers: Headers) -> None:
        """Stops DNS rebinding. A token stops it too, since no browser sends one unasked."""
        if not self.needs_token:
            match = _HOST.fullmatch(headers.get(b"host", b"localhost").decode("latin-1").lower())
            name = match["name"] if match else ""
            if name != "localhost" and not is_loopback(name.strip("[]")):
                raise Problem(
                    403,
                    "The Host header names another machine. Use localhost.",
                    Advice("Or, for the address that users open, use a token and {}.", "origin"),
                )

    def check_origin(self, headers: Headers) -> None:
        """Other programs send neither header. A browser must be on the service's own page."""
        origin = headers.get(b"origin")
        if origin is None:
            is_own = headers.get(b"sec-fetch-site", b"none") in (b"none", b"same-origin")
        else:
            host = headers.get(b"host", b"").lower()
            is_own = (
                origin in (b"http://" + host, b"https://" + host)
                or origin.decode("latin-1") in self.origins
            )
        if not is_own:
            raise Problem(
                403,
                "The request comes from another site's page.",
                Advice("If that address is your proxy's, {} at the start.", "origin"),
            )

    def user_of(self, headers: Headers) -> User:
        """Only digests are compared, so the time that it takes says nothing about a token."""
        if not self.needs_token:
            return _UNNAMED
        kind, _, token = headers.get(b"authorization", b"").partition(b" ")
        if kind.lower() == b"bearer":
            digest = digest_of(token.strip())
            if self._digest and hmac.compare_digest(digest, self._digest):
                return _UNNAMED
            if self._users and (user := _signed_in(self._users, digest)):
                return user
        raise Problem(401, "The token is missing or wrong. Send it as Authorization: Bearer TOKEN.")


def _check_no_auth(settings: Settings, address: str) -> None:
    if settings.token or settings.users is not None:
        why = "cannot go with a token or users. Keep one of them."
    elif settings.origins or not is_loopback(address):
        why = (
            "is for a loopback address with no origin, since others could then change the ledger. "
            "Leave it out, and the service makes a token."
        )
    else:
        return
    raise SetupError(why, setting="no_auth")


def _signed_in(users: UsersFile, digest: str) -> User | None:
    """A broken file lets nobody in: the edit that broke it may have removed a user."""
    try:
        return users.now().get(digest)
    except SetupError as problem:
        logging.getLogger("cpml_uti.server").error("%s", problem)
        message = "The service cannot read its list of users. Tell the administrator."
        raise Problem(503, message) from None


def _origin(text: str) -> str:
    match = _ORIGIN.fullmatch(text.lower())
    if not match:
        message = (
            f"takes an address with no path, like https://uti.example.com, not {quoted(text)}."
        )
        raise SetupError(message, setting="origin")
    scheme, name, port = match.groups()
    is_usual = port in (None, _USUAL_PORTS[scheme])  # browsers then leave it out
    return f"{scheme}://{name}" + ("" if is_usual else f":{port}")
