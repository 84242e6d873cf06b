"""Many HTTP clients on one thread, with which `test_service.py` loads a server on loopback.

They use bare sockets, so that they take little processor time from the server being measured.
"""

import re
import selectors
import socket
from contextlib import ExitStack

CLIENTS = 32
TIMEOUT_SECONDS = 30
# Matches from "content-length: 42" to the blank line that ends the headers, and captures the 42.
_CONTENT_LENGTH = re.compile(rb"content-length: (\d+).*?\r\n\r\n", re.S)


def post_all(port, path, bodies):
    """Post each body once, and return the bodies of the answers in the same order.

    Each client keeps its connection, and sends another request as soon as it has been answered.
    """
    head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n".encode()
    unsent = [b"%sContent-Length: %d\r\n\r\n%s" % (head, len(body), body) for body in bodies]
    answers = [b""] * len(bodies)
    awaited = {}  # for each busy client, the position of its request

    def send_next(client):
        if unsent:
            awaited[client] = len(unsent) - 1
            client.sendall(unsent.pop())

    def receive(client):
        position = awaited[client]
        part = client.recv(65536)
        assert part, "the server hung up"
        answers[position] += part
        body = _body_if_complete(answers[position])
        if body is not None:
            answers[position] = body
            del awaited[client]
            send_next(client)

    with ExitStack() as stack, selectors.DefaultSelector() as selector:
        for _ in range(CLIENTS):
            client = stack.enter_context(socket.create_connection(("127.0.0.1", port)))
            selector.register(client, selectors.EVENT_READ)
            send_next(client)
        while awaited:
            ready = selector.select(TIMEOUT_SECONDS)
            assert ready, "the server is silent"
            for key, _ in ready:
                receive(key.fileobj)
    return answers


def _body_if_complete(answer):
    """Return the body of a successful answer, or None if some of it has yet to arrive."""
    match = _CONTENT_LENGTH.search(answer)
    if not match or len(answer) != match.end() + int(match[1]):
        return None
    assert answer.startswith(b"HTTP/1.1 200 "), answer
    return answer[match.end() :]
