"""Runs an ASGI app, such as the quoting service, on a port under the uvicorn web server.

The socket is opened apart from the server. That lets `rater serve` report a port that is taken as
an ordinary error, and learn which address and port it got before it builds the app.

    with listen("127.0.0.1", 8000) as listener:
        server_for(app).run([listener])
"""

import socket

import uvicorn
from starlette.types import ASGIApp

from rater.errors import RaterError

_SHUTDOWN_SECONDS = 5  # how long open requests may take to finish, once the server is told to stop


def listen(host: str, port: int) -> socket.socket:
    """Return a socket that listens on a host's address and a port. Port 0 takes any that is free.

    Raises:
        RaterError: The host is unknown, or the port cannot be had.
    """
    if not 0 <= port <= 65535:
        raise RaterError(f"A port is from 0 to 65535, not {port}.")
    try:
        candidates = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, kind, protocol, _, address = candidates[0]
        bound = socket.create_server(address[:2], family=family)
    except (OSError, UnicodeError) as error:
        explanation = str(getattr(error, "strerror", None) or error)
        cause = explanation.partition(" (while")[0]  # "(while attempting to bind on address ...)"
        raise RaterError(f"Cannot listen on {host!r}, port {port}: {cause}.") from None
    # asyncio sends at once only on a socket that names its protocol. Else each answer takes 40 ms.
    return socket.socket(family, kind, protocol, bound.detach())


def server_for(app: ASGIApp) -> uvicorn.Server:
    """Return a server for the app, not yet running, that logs errors but no requests."""
    config = uvicorn.Config(
        app,
        access_log=False,  # a caller might put a policy's data in the address
        log_config=None,
        log_level="error",
        ws="none",
        lifespan="off",
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=_SHUTDOWN_SECONDS,
    )
    return uvicorn.Server(config)
