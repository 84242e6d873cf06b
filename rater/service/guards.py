"""Who may ask, and what may be logged."""

import logging
import re
import traceback
from collections.abc import Awaitable, Callable, Iterable
from functools import lru_cache
from hashlib import sha256
from hmac import compare_digest
from ipaddress import ip_address

from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Scope

from rater.errors import RaterError
from rater.service.responses import Refusal

Endpoint = Callable[[Request], Awaitable[Response]]
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([^:]+))(?::[0-9]*)?")
_log = logging.getLogger("rater")


@lru_cache(64)
def is_loopback(name: str) -> bool:
    try:
        address = ip_address(name)
    except ValueError:
        return name == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def _header(scope: Scope, wanted: bytes) -> bytes:
    for name, value in scope["headers"]:
        if name == wanted:
            return bytes(value)
    return b""


class Guard:
    def __init__(self, token: str | None, hosts: Iterable[str]) -> None:
        if token is not None and not re.fullmatch(r"[!-~]+", token):
            raise RaterError(
                "The token is empty, or has a space or a character outside ASCII. "
                "Give one of letters, digits and punctuation."
            )
        # Digests are compared, so that the time does not tell even the token's length.
        self.digest = None if token is None else sha256(token.encode()).digest()
        self.hosts = {each.lower() for each in ([hosts] if isinstance(hosts, str) else hosts)}

    def guarded(self, endpoint: Endpoint, is_public: bool = False) -> Endpoint:
        async def respond(request: Request) -> Response:
            try:
                self._check_host(request.scope)
                if not is_public:
                    self._check_token(request.scope)
                return await endpoint(request)
            except Refusal as refusal:
                return refusal.response()
            except Exception as error:  # the server would log its message, which may quote a policy
                frames = "".join(traceback.format_tb(error.__traceback__)).rstrip()
                _log.error("A request failed with %s:\n%s", type(error).__name__, frames)
                return Refusal(500, "Rater failed. Its log says where.").response()

        return respond

    def _check_host(self, scope: Scope) -> None:
        """Else any web page could reach a loopback port, by pointing its own name at it."""
        server = scope.get("server")
        if "*" in self.hosts or not server or not is_loopback(server[0]):
            return
        found = _HOST.fullmatch(_header(scope, b"host").decode("latin-1").lower())
        name = (found[1] or found[2]) if found else ""
        if not (is_loopback(name) or name in self.hosts):
            raise Refusal(403, "This service does not answer to that Host. Ask for localhost.")

    def _check_token(self, scope: Scope) -> None:
        if self.digest is None:
            return
        scheme, _, token = _header(scope, b"authorization").partition(b" ")
        is_right = compare_digest(sha256(token.strip()).digest(), self.digest)
        if not is_right or scheme.lower() != b"bearer":
            reason = "Give this service's token, in the header Authorization: Bearer TOKEN."
            raise Refusal(401, reason, {"WWW-Authenticate": "Bearer"})
