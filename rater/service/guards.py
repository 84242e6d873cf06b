"""Decides who may call the service, and keeps policies' data out of its log.

`routes` wraps every handler with `Guard.guarded`, which does three things:

- It checks the Host header of a request that arrives on *loopback*, an address such as 127.0.0.1
  that only this machine can reach. Else any web page open in a browser here could call the service,
  by pointing its own site's name at that address. This is known as DNS rebinding.
- It checks the bearer token, if the service has one and the route is not public.
- It turns a `Refusal`, an exception that carries an HTTP status and a reason, into its response.
  Any other error becomes a 500 that is logged without its message.
"""

import logging
import re
import traceback
from collections.abc import Awaitable, Callable, Iterable
from functools import lru_cache
from hashlib import sha256
from hmac import compare_digest
from ipaddress import IPv6Address, ip_address

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Scope

from rater.errors import RaterError
from rater.service.responses import Refusal

Endpoint = Callable[[Request], Awaitable[Response]]
# A Host header, with or without a port: "[::1]:8000", "localhost:8000" or "127.0.0.1".
_HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[^:]+))(?::[0-9]*)?")
_TOKEN = re.compile(r"[!-~]+")  # printable ASCII, without spaces
_log = logging.getLogger("rater")


@lru_cache(64)  # a request asks twice, and parsing an address is slow beside a quote
def is_loopback(name: str) -> bool:
    """Return whether a host's name or address stands for this machine alone.

    Example:
        >>> [is_loopback(name) for name in ("localhost", "127.0.0.1", "::1", "rates.example")]
        [True, True, True, False]
    """
    try:
        address = ip_address(name)
    except ValueError:
        return name == "localhost"
    if isinstance(address, IPv6Address) and address.ipv4_mapped:  # such as ::ffff:127.0.0.1
        return address.ipv4_mapped.is_loopback
    return address.is_loopback


class Guard:
    """The rules on who may call one app, which `guarded` applies to each of its handlers.

    Args:
        token: The bearer token that requests must have, or None if they need none.
        hosts: The names that a Host header may give on loopback, besides those of loopback itself.
            "*" allows any.
    """

    def __init__(self, token: str | None, hosts: Iterable[str]) -> None:
        if token is not None and not _TOKEN.fullmatch(token):
            raise RaterError(
                "The token is empty, or has a space or a character outside ASCII. "
                "Give one of letters, digits and punctuation."
            )
        # Digests are compared, so that the time does not tell even the token's length.
        self._token_digest = None if token is None else sha256(token.encode()).digest()
        if isinstance(hosts, str):  # one name, which is not to be taken for its letters
            hosts = [hosts]
        self._hosts = {host.lower() for host in hosts}

    def guarded(self, endpoint: Endpoint, is_public: bool = False) -> Endpoint:
        """Wrap a handler so that the caller is checked first, and every error gets an answer.

        A handler that `is_public` needs no token. The Host header is checked even so.
        """

        async def respond(request: Request) -> Response:
            try:
                self._check_host(request.scope)
                if not is_public:
                    self._check_token(request.scope)
                return await endpoint(request)
            except Refusal as refusal:
                return refusal.response()
            except Exception as error:  # the server would log its message, which may quote a policy
                return logged_failure(error).response()

        return respond

    def _check_host(self, scope: Scope) -> None:
        """Refuse a request that arrived on loopback with a Host header that is not allowed."""
        server = scope.get("server")  # the address and port on which the request arrived
        if "*" in self._hosts or not server or not is_loopback(server[0]):
            return
        header = _header(scope, b"host").decode("latin-1").lower()
        match = _HOST.fullmatch(header)
        host = (match["ipv6"] or match["name"]) if match else ""
        if not (is_loopback(host) or host in self._hosts):
            raise Refusal(403, "This service does not answer to that Host. Ask for localhost.")

    def _check_token(self, scope: Scope) -> None:
        """Refuse a request that lacks the service's token, if the service has one."""
        if self._token_digest is None:
            return
        scheme, _, token = _header(scope, b"authorization").partition(b" ")
        is_right = compare_digest(sha256(token.strip()).digest(), self._token_digest)
        if not is_right or scheme.lower() != b"bearer":
            reason = "Give this service's token, in the header Authorization: Bearer TOKEN."
            raise Refusal(401, reason, {"WWW-Authenticate": "Bearer"})


def logged_failure(error: Exception) -> Refusal:
    """Log an unexpected error's type and place but not its message, and return the 500 for it."""
    frames = "".join(traceback.format_tb(error.__traceback__)).rstrip()
    _log.error("A request failed with %s:\n%s", type(error).__name__, frames)
    return Refusal(500, "Rater failed. Its log says where.")


def _header(scope: Scope, wanted: bytes) -> bytes:
    """Return the first header of a name, given in lower case, or b"" if the request has none."""
    for name, value in scope["headers"]:
        if name == wanted:
            return bytes(value)
    return b""
