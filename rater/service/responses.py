"""JSON responses, and the refusals that become them."""

from collections.abc import Mapping

import msgspec
from starlette.responses import Response

_ENCODER = msgspec.json.Encoder(decimal_format="number")


class Refusal(Exception):
    """A request that is not answered. The reason is for the caller, never for a log."""

    def __init__(self, code: int, reason: str, headers: Mapping[str, str] | None = None) -> None:
        self.code = code
        self.reason = reason
        self.headers = headers

    def response(self) -> Response:
        reason = self.reason.encode(errors="backslashreplace").decode()
        return json_response({"status": "error", "reason": reason}, self.code, self.headers)


def json_response(
    content: object, code: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    """Amounts are JSON numbers, with exactly their digits."""
    return Response(_ENCODER.encode(content), code, headers, "application/json")
