"""Runs an app in several processes that share one port, for `rater serve --workers`.

One Python process uses one core. Each *worker* is a process that makes its own app, and takes
connections from a socket that the command has opened. The command's own process only waits:

    with listen("127.0.0.1", 8000) as listener:
        run_workers(partial(app, "ar-personal-auto"), listener, count=4, on_ready=print)

They all stop together. The command stops its workers when it is interrupted or when one of them
ends, and a worker stops by itself if the command is killed.
"""

import logging
import multiprocessing
import socket
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from threading import Thread

import uvicorn
from starlette.types import ASGIApp

from rater.errors import RaterError
from rater.reports.text import printable
from rater.service.server import server_for


def run_workers(
    make_app: Callable[[], ASGIApp],
    listener: socket.socket,
    count: int,
    on_ready: Callable[[], None],
) -> None:
    """Serve until a KeyboardInterrupt, which is passed on.

    Args:
        make_app: Makes one worker's app. It is pickled.
        listener: The socket that the workers share.
        count: How many workers to start.
        on_ready: Is called once, when every worker has made its app.

    Raises:
        RaterError: A worker ended.
    """
    context = multiprocessing.get_context("spawn")  # the one way that every system has
    receiver, sender = context.Pipe(duplex=False)  # Each worker sends one message when it is ready.
    arguments = (make_app, listener, sender)
    workers = [context.Process(target=_work, args=arguments) for _ in range(count)]
    try:
        for worker in workers:
            worker.start()
        ends = [worker.sentinel for worker in workers]  # Each is signalled when its worker ends.
        ready = 0
        while wait([receiver, *ends]) == [receiver]:
            receiver.recv_bytes()
            ready += 1
            if ready == count:
                on_ready()
    finally:
        running = [worker for worker in workers if worker.is_alive()]
        for worker in running:
            worker.terminate()  # SIGTERM, at which it finishes its open requests
        for worker in running:
            worker.join()
    raise RaterError("A worker ended, so the others were stopped.")


def _work(make_app: Callable[[], ASGIApp], listener: socket.socket, sender: Connection) -> None:
    """Make an app and serve it. This is all that a worker's process does."""
    log = logging.getLogger("rater")
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    warnings.simplefilter("ignore", UserWarning)  # The command has shown the manuals' warnings.
    with suppress(KeyboardInterrupt):  # Ctrl+C reaches the workers as well as the command.
        try:
            server = server_for(make_app())
        except RaterError as error:  # A manual was edited just as the service started.
            sys.exit(printable(str(error)))
        Thread(target=_stop_with_command, args=(server,), daemon=True).start()
        sender.send_bytes(b"ready")
        server.run([listener])


def _stop_with_command(server: uvicorn.Server) -> None:
    """Wait for the command's process to end, and then stop this worker's server."""
    command = multiprocessing.parent_process()
    assert command is not None
    command.join()
    server.should_exit = True
