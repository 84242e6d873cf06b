"""Answers a *batch*, which is a list of policies in one request, without holding up other callers.

    [{"policy_id": "A", ...}, {"policy_id": "B", ...}]
    -> {"quotes": [{"policy_id": "A", "status": "rated", ...}, {"policy_id": "B", ...}]}

The body is cut into the text of each policy, and each text is answered just as if it had been sent
alone. So one bad policy spoils only its own answer.

One thread, the *event loop*, serves all requests. A batch gives the loop back after each policy, at
a `checkpoint`, so a single quote waits for only a few policies. Rating the batch on a second thread
would do worse: each time the loop needed Python's interpreter lock, it would wait 5 ms for it.

The answers are sent as they are made. So a batch needs little memory, and stops if its caller goes.
"""

import json
import re
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator

from anyio.lowlevel import checkpoint
from starlette.concurrency import run_in_threadpool
from starlette.responses import Response, StreamingResponse

from rater import limits
from rater.service.answers import Answer
from rater.service.guards import logged_failure
from rater.service.requests import check_depth, read_text
from rater.service.responses import Refusal, to_json

_CHUNK_BYTES = 65_536  # of answers that are sent together
_SPACE = re.compile(r"[ \t\n\r]*")  # all that JSON allows between its values
# This only finds where a value ends, so it leaves numbers as text, which cannot fail.
_SKIPPER = json.JSONDecoder(parse_int=str, parse_float=str)

AnswerOne = Callable[[bytes], Awaitable[Answer]]


async def batch_response(body: bytes, answer_one: AnswerOne) -> Response:
    """Return the response to a batch. `answer_one` answers the JSON of one of its policies.

    Raises:
        Refusal: The body is not a JSON list, or is past a limit. No policy has been rated.
    """
    await run_in_threadpool(check_depth, body, outer_levels=1)
    policies: list[bytes] = []
    try:
        for text in _items_of(read_text(body)):
            if len(policies) == limits.BATCH_POLICIES:
                limit = f"the limit of {limits.BATCH_POLICIES:,} policies"
                raise Refusal(413, f"The batch has more than {limit}. Send it in parts.")
            policies.append(text.encode())
            await checkpoint()
    except json.JSONDecodeError as error:
        raise Refusal(400, f"The body is not a list of policies in JSON: {error}.") from None
    return StreamingResponse(_chunks(policies, answer_one), media_type="application/json")


def _items_of(text: str) -> Iterator[str]:
    """Yield the text of each item in a JSON list, or raise JSONDecodeError where it goes wrong.

    Example:
        >>> list(_items_of('[{"territory": 21}, [1.50, "]"] ]'))
        ['{"territory": 21}', '[1.50, "]"]']
    """
    position = _after(text, 0, "[")
    is_first = True
    while not text.startswith("]", position):
        start = position if is_first else _after(text, position, ",")
        _, end = _SKIPPER.raw_decode(text, start)
        yield text[start:end]
        position = _after_space(text, end)
        is_first = False
    position = _after(text, position, "]")
    if position < len(text):
        raise json.JSONDecodeError("Extra data", text, position)


def _after(text: str, position: int, mark: str) -> int:
    """Return the position after a mark that must come next, and after any space around it."""
    position = _after_space(text, position)
    if not text.startswith(mark, position):
        raise json.JSONDecodeError(f"Expecting {mark!r}", text, position)
    return _after_space(text, position + 1)


def _after_space(text: str, position: int) -> int:
    space = _SPACE.match(text, position)
    return space.end() if space else position


async def _chunks(policies: list[bytes], answer_one: AnswerOne) -> AsyncIterator[bytes]:
    """Answer each policy in turn, and yield the JSON of the whole response in parts."""
    chunk = bytearray(b'{"quotes":[')
    for position, policy in enumerate(policies):
        if position:
            chunk += b","
        try:
            chunk += (await answer_one(policy)).body
        except Exception as error:  # The response has begun, so no guard could answer for this.
            chunk += to_json(logged_failure(error).fields())
        if len(chunk) >= _CHUNK_BYTES:
            yield bytes(chunk)
            chunk.clear()
        await checkpoint()
    yield bytes(chunk + b"]}")
