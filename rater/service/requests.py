"""Reads a request's query and body, within the limits."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from starlette.requests import Request

from rater import limits
from rater.engine.quote.answers import policy_from_json
from rater.errors import BookError, listing
from rater.service.responses import Refusal

_FLAGS = {"true": True, "1": True, "false": False, "0": False}
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class Query(NamedTuple):
    edition: str | None = None
    on: str | None = None
    renewal: bool = False
    steps: bool = False
    ignore_unknown: bool = False


_PLAIN = Query()


def read_query(request: Request, names: Sequence[str] = Query._fields) -> Query:
    """A name that is not among `names` is refused: a misspelt edition would change the premium."""
    if not request.scope.get("query_string"):
        return _PLAIN
    given: dict[str, Any] = {}
    for name, text in request.query_params.multi_items():
        if name not in names:
            raise Refusal(400, f"There is no parameter {name[:80]!r}. Give {listing(names)}.")
        if name in given:
            raise Refusal(400, f"{name} is given twice. Give it once.")
        is_flag = Query._field_defaults[name] is False
        if is_flag and text.lower() not in _FLAGS:
            raise Refusal(400, f"{name} is true or false, not {text[:80]!r}.")
        given[name] = _FLAGS[text.lower()] if is_flag else text
    return Query(**given)


async def read_body(request: Request) -> bytes:
    """Stops at the limit, whether the length is declared or the body comes in chunks."""
    for name, value in request.scope["headers"]:
        if name == b"content-length" and value.isdigit():
            _check_size(int(value.lstrip(b"0")[:20] or b"0"))
    body = bytearray()
    while True:
        message = await request.receive()
        if message["type"] != "http.request":
            raise Refusal(400, "The body was cut short.")
        body += message.get("body", b"")
        _check_size(len(body))
        if not message.get("more_body"):
            return bytes(body)


def _check_size(size: int) -> None:
    if size > limits.REQUEST_BYTES:
        raise Refusal(413, f"The body is larger than the limit of {limits.REQUEST_BYTES:,} bytes.")


def read_policy(body: bytes) -> Any:
    if body.count(b"{") + body.count(b"[") > limits.REQUEST_DEPTH:
        _check_shape(body)
    try:
        return policy_from_json(body.decode().removeprefix("\ufeff"), "The body")
    except UnicodeDecodeError:
        raise Refusal(400, "The body is not a policy in JSON: it is not UTF-8.") from None
    except BookError as error:
        raise Refusal(400, str(error)) from None


def _check_shape(body: bytes) -> None:
    """By its brackets, since the parser would recurse as deep as it is asked to."""
    unescaped = body.replace(b"\\\\", b"").replace(b'\\"', b"")
    brackets = b"".join(unescaped.split(b'"')[::2]).translate(None, _NOT_BRACKETS)
    if brackets.count(b"{", 1) > limits.REQUEST_ROWS:
        raise Refusal(413, f"The policy has more than the limit of {limits.REQUEST_ROWS:,} rows.")
    depths = accumulate(1 if each in b"[{" else -1 for each in brackets)
    if any(depth > limits.REQUEST_DEPTH for depth in depths):
        raise Refusal(413, f"The body is nested deeper than the limit of {limits.REQUEST_DEPTH}.")
