"""Runs an ASGI app under uvicorn."""

import socket

import uvicorn
from starlette.types import ASGIApp

from rater.errors import RaterError

_SHUTDOWN_SECONDS = 5


def listen(host: str, port: int) -> socket.socket:
    """Port 0 takes any that is free."""
    if not 0 <= port <= 65535:
        raise RaterError(f"A port is from 0 to 65535, not {port}.")
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(
            host, port, type=socket.SOCK_STREAM
        )[0]
        bound = socket.create_server(address[:2], family=family)
    except (OSError, UnicodeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise RaterError(f"Cannot listen on {host!r}, port {port}: {cause}.") from None
    # asyncio sends at once only on a socket that names its protocol. Else each answer takes 40 ms.
    return socket.socket(family, kind, protocol, bound.detach())


def server_for(app: ASGIApp) -> uvicorn.Server:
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
