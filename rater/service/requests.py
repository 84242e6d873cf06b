"""Reads the query and the body of a request to the service, and refuses what is wrong or too large.

A quote goes through `read_body`, `read_query` and `read_policy`, in that order. Each raises a
`Refusal` with the status 400 for what it cannot read, or 413 for a body that is past one of the
figures for requests in `rater.limits`. Whether the policy suits the manual is not decided here.
A refusal repeats at most `MOST_QUOTED` characters of a parameter that the caller sent.

    >>> read_policy(b'{"territory": 21, "class_factor": 1.15}')
    {'territory': 21, 'class_factor': Decimal('1.15')}
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from starlette.requests import Request

from rater import limits
from rater.engine.quote.answers import policy_from_json
from rater.errors import BookError, listing
from rater.service.responses import MOST_QUOTED, Refusal

_FLAG_VALUES = {"true": True, "1": True, "false": False, "0": False}
_NEITHER_BRACKETS_NOR_QUOTES = bytes(set(range(256)) - set(b'[]{}"'))
_MOST_LENGTH_DIGITS = 20  # far past any limit, and few enough for `int` to take
_BYTE_ORDER_MARK = "\ufeff"


class Query(NamedTuple):
    """The parameters that may follow the `?` in a request's address.

    Attributes:
        edition: The name of the edition to use.
        on: A date, as it was written. The edition in force on that day is used.
        renewal: Whether `on` is the date of a renewal rather than of new business.
        steps: Whether to add the worksheet to the quote.
        ignore_unknown: Whether to pass over names in the policy that are not inputs.
    """

    edition: str | None = None
    on: str | None = None
    renewal: bool = False
    steps: bool = False
    ignore_unknown: bool = False


_EMPTY_QUERY = Query()


def read_query(request: Request, names: Sequence[str] = Query._fields) -> Query:
    """Read a request's parameters, of which the route takes those in `names`.

    Any other name is refused, since ignoring a misspelt `edition` would change the premium.
    A field of `Query` whose default is a bool is read as a flag. One that holds text must also be
    passed by name in the last line here.
    """
    if not request.scope.get("query_string"):  # the usual case, which needs no parsing
        return _EMPTY_QUERY
    texts: dict[str, str] = {}
    flags: dict[str, bool] = {}
    for name, text in request.query_params.multi_items():
        if name not in names:
            reason = f"There is no parameter {name[:MOST_QUOTED]!r}. Give {listing(names)}."
            raise Refusal(400, reason)
        if name in texts:
            raise Refusal(400, f"{name} is given twice. Give it once.")
        texts[name] = text
        if isinstance(Query._field_defaults[name], bool):
            flags[name] = _read_flag(name, text)
    return Query(edition=texts.get("edition"), on=texts.get("on"), **flags)


def _read_flag(name: str, text: str) -> bool:
    if text.lower() not in _FLAG_VALUES:
        raise Refusal(400, f"{name} is true or false, not {text[:MOST_QUOTED]!r}.")
    return _FLAG_VALUES[text.lower()]


async def read_body(request: Request, most_bytes: int) -> bytes:
    """Receive a request's whole body, but refuse it as soon as it is known to be too large.

    That is before any of it is read if its length is declared, and else at the chunk that passes
    the limit.
    """
    for name, value in request.scope["headers"]:
        if name == b"content-length" and value.isdigit():
            digits = value.lstrip(b"0")[:_MOST_LENGTH_DIGITS]
            _check_size(int(digits or b"0"), most_bytes)
    body = bytearray()
    while True:
        message = await request.receive()
        if message["type"] != "http.request":
            raise Refusal(400, "The body was cut short.")
        body += message.get("body", b"")
        _check_size(len(body), most_bytes)
        if not message.get("more_body"):
            return bytes(body)


def _check_size(size: int, most_bytes: int) -> None:
    if size > most_bytes:
        raise Refusal(413, f"The body is larger than the limit of {most_bytes:,} bytes.")


def read_policy(body: bytes, policies: int = 1) -> object:
    """Parse a body of JSON in UTF-8. Numbers keep their exact digits.

    A body that holds several `policies`, as a change holds two, may be that many times as large.
    """
    _check_size(len(body), policies * limits.REQUEST_BYTES)
    # A body with fewer brackets than this can be neither too deep nor of too many rows.
    if body.count(b"{") + body.count(b"[") > limits.REQUEST_DEPTH:
        _check_rows(body, policies)
        check_depth(body, outer_levels=1 if policies > 1 else 0)
    try:
        return policy_from_json(read_text(body), "The body")
    except BookError as error:
        raise Refusal(400, str(error)) from None


def read_text(body: bytes) -> str:
    """Decode a body in UTF-8, with or without a byte order mark."""
    try:
        return body.decode().removeprefix(_BYTE_ORDER_MARK)
    except UnicodeDecodeError:
        raise Refusal(400, "The body is not a policy in JSON: it is not UTF-8.") from None


def _check_rows(body: bytes, policies: int) -> None:
    """Refuse JSON that has too many rows for so many policies, without parsing it."""
    rows = _brackets_outside_strings(body).count(b"{", 1)  # every object but the outermost
    if policies > 1:
        rows -= policies  # Each policy is an object too, inside the outermost.
    if rows > policies * limits.REQUEST_ROWS:
        raise Refusal(413, f"The policy has more than the limit of {limits.REQUEST_ROWS:,} rows.")


def check_depth(body: bytes, outer_levels: int) -> None:
    """Refuse JSON that is nested too deeply, not counting the `outer_levels` around its policies.

    The parser would recurse as deep as it is asked to, so this goes by the brackets alone.
    """
    brackets = _brackets_outside_strings(body)
    depths = accumulate(1 if bracket in b"[{" else -1 for bracket in brackets)
    if any(depth - outer_levels > limits.REQUEST_DEPTH for depth in depths):
        raise Refusal(413, f"The body is nested deeper than the limit of {limits.REQUEST_DEPTH}.")


def _brackets_outside_strings(body: bytes) -> bytes:
    """Return the brackets that give JSON its shape, in order.

    Example:
        >>> _brackets_outside_strings(b'{"car": [{"name": "[sic]"}]}')
        b'{[{}]}'
    """
    # Without the escaped backslashes and quotes, each quote that is left opens or closes a string.
    unescaped = body.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = unescaped.translate(None, _NEITHER_BRACKETS_NOR_QUOTES)
    # Most strings are empty by now. Dropping them first makes the split quick, even for a batch.
    between_strings = marks.replace(b'""', b"").split(b'"')[::2]
    return b"".join(between_strings)
