"""Serves quotes over HTTP, with a page for underwriters. RATER_TOKEN sets a bearer token."""

import os
import warnings
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from importlib.util import find_spec

from rater.cli import DONE
from rater.errors import RaterError


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "manuals",
        nargs="+",
        metavar="MANUAL",
        help="a shipped manual or a folder, with an optional @edition (else all its editions)",
    )
    parser.add_argument("--host", default="127.0.0.1", help="the address (default: 127.0.0.1)")
    parser.add_argument("--port", type=int, default=8000, help="default: 8000; 0 for any free one")
    parser.add_argument(
        "--allow-host",
        action="append",
        default=[],
        metavar="NAME",
        help="on loopback, also answer to this Host header, as behind a proxy; repeatable",
    )


def run(given: Namespace) -> int:
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise RaterError(
            "rater serve needs Starlette and uvicorn. Get the extra: pip install '.[serve]'."
        )
    from rater.service import app
    from rater.service.guards import is_loopback
    from rater.service.server import listen, server_for

    token = os.environ.get("RATER_TOKEN")
    with listen(given.host, given.port) as listener:
        address, port = listener.getsockname()[:2]
        is_local = is_loopback(address)
        hosts = [given.host, *given.allow_host] if is_local else ["*"]
        server = server_for(app(*given.manuals, token=token, hosts=hosts))
        if not is_local and token is None:
            warnings.warn(
                f"Anyone who can reach {address} can quote and read these manuals. "
                "Set RATER_TOKEN to require a token.",
                stacklevel=1,
            )
        shown = f"[{address}]" if ":" in address else address
        print(f"Serving at http://{shown}:{port}/ until Ctrl+C.", flush=True)
        with suppress(KeyboardInterrupt):  # uvicorn raises the signal again once it has stopped
            server.run([listener])
    return DONE
