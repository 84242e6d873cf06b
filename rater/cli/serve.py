"""The `rater serve` command, which runs the HTTP quoting service until it is interrupted.

`rater.service` makes the web app. This module opens the port, runs the app on it, and decides who
may call. On a loopback address, which only this machine can reach, a request's Host header must
name this machine or an `--allow-host`. On any other address every Host is accepted, and there is a
warning unless the environment variable RATER_TOKEN sets a token for callers to give.
"""

import os
import warnings
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from functools import partial
from importlib.util import find_spec

from rater.cli import DONE
from rater.errors import RaterError

DESCRIPTION = (
    "Serves quotes over HTTP, with a page for underwriters. RATER_TOKEN sets a bearer token."
)


def configure(parser: ArgumentParser) -> None:
    """Add the arguments of `rater serve` to its parser."""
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
    parser.add_argument(
        "--reload",
        action="store_true",
        help="load a manual again when it is edited; after a bad edit, serve the last good one",
    )
    parser.add_argument(
        "--workers", type=int, default=1, metavar="N", help="processes that answer (default: 1)"
    )


def run(args: Namespace) -> int:
    """Print the service's address, and answer requests until a signal stops it."""
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise RaterError(
            "rater serve needs Starlette and uvicorn. Get the extra: pip install '.[serve]'."
        )
    # These need the optional packages that were just looked for.
    from rater.service import app
    from rater.service.guards import is_loopback
    from rater.service.server import listen, server_for
    from rater.service.workers import run_workers

    if args.workers < 1:
        raise RaterError(f"--workers is 1 or more, not {args.workers}.")
    token = os.environ.get("RATER_TOKEN")
    with listen(args.host, args.port) as listener:
        address, port, *_ = listener.getsockname()  # IPv6 gives two more numbers
        is_local = is_loopback(address)
        hosts = [args.host, *args.allow_host] if is_local else ["*"]
        make_app = partial(app, *args.manuals, token=token, hosts=hosts)
        # Workers make their own apps. This one then only shows that the manuals load, once for all.
        own_app = make_app(reload=args.reload and args.workers == 1)
        if not is_local and token is None:
            warnings.warn(
                f"Anyone who can reach {address} can quote and read these manuals. "
                "Set RATER_TOKEN to require a token.",
                stacklevel=1,
            )
        announce = partial(_announce, address, port)
        with suppress(KeyboardInterrupt):  # uvicorn raises the signal again once it has stopped
            if args.workers == 1:
                announce()
                server_for(own_app).run([listener])
            else:
                run_workers(partial(make_app, reload=args.reload), listener, args.workers, announce)
    return DONE


def _announce(address: str, port: int) -> None:
    url_host = f"[{address}]" if ":" in address else address  # IPv6 goes in brackets
    print(f"Serving at http://{url_host}:{port}/ until Ctrl+C.", flush=True)
