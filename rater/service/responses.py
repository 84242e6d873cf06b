"""Builds the service's JSON responses, including those for requests that it refuses.

Any code that handles a request may raise a `Refusal`, and the guard around each route sends it as
the answer. A policy that is referred or invalid is no refusal: `answers` gives its faults.

    >>> response = Refusal(400, "Give edition or on, but not both.").response()
    >>> response.status_code, response.body
    (400, b'{"status":"error","reason":"Give edition or on, but not both."}')
"""

from collections.abc import Mapping

import msgspec
from starlette.responses import Response

MOST_QUOTED = 80  # characters of the caller's own text that a refusal repeats
_ENCODER = msgspec.json.Encoder(decimal_format="number")


class Refusal(Exception):
    """An error that ends a request with an HTTP status `code` and a reason.

    The reason may quote what was sent, so it is for the caller alone, and never for a log.
    """

    def __init__(self, code: int, reason: str, headers: Mapping[str, str] | None = None) -> None:
        self.code = code
        self.reason = reason
        self.headers = headers

    def fields(self) -> dict[str, object]:
        """Return the fields of the refusal's JSON."""
        # Quoted text may hold half of a surrogate pair, which UTF-8 cannot encode.
        reason = self.reason.encode(errors="backslashreplace").decode()
        return {"status": "error", "reason": reason}

    def response(self) -> Response:
        """Return the refusal as a JSON response."""
        return json_response(self.fields(), self.code, self.headers)


def to_json(content: object) -> bytes:
    """Return content as JSON, in which a Decimal is a number with exactly its digits."""
    return _ENCODER.encode(content)


def json_response(
    content: object, code: int = 200, headers: Mapping[str, str] | None = None
) -> Response:
    """Return content as a JSON response."""
    return Response(to_json(content), code, headers, "application/json")
