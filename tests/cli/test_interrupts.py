"""An interrupt stops the work, wherever it lands, and leaves no file and no traceback."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple

import pytest

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")


class Ending(NamedTuple):
    """How a process ended: what it last said on standard error, and what it left in its folder."""

    status: int
    last_line: str
    has_traceback: bool
    files_left: list[Path]


STOPPED = Ending(130, "Interrupted. No file was left half written.", False, [])


@contextmanager
def python(folder, *arguments):
    """Start Python in a folder, heeding Ctrl+C even if the test runner ignores it."""
    stops = (signal.SIGINT, signal.SIGHUP)
    with subprocess.Popen(
        [sys.executable, *arguments],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: [signal.signal(stop, signal.SIG_DFL) for stop in stops],
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def ending(process, folder):
    """Wait for a process to end, and return how it did."""
    errors = process.communicate(timeout=60)[1]
    last_line = errors.strip().rpartition("\n")[2]
    return Ending(process.returncode, last_line, "Traceback" in errors, list(folder.iterdir()))


@pytest.mark.parametrize(
    ("name", "sent"),
    [("out.parquet", signal.SIGINT), ("out.parquet", signal.SIGTERM), ("out.csv", signal.SIGHUP)],
)
def test_while_a_command_writes(tmp_path, name, sent):
    command = f"-m rater sample ar-personal-auto --rows 900000000 -o {name}".split()
    with python(tmp_path, *command) as process:
        while process.poll() is None and not any(
            path.stat().st_size > 1000 for path in tmp_path.glob("*/*")
        ):
            time.sleep(0.05)
        process.send_signal(sent)
        assert ending(process, tmp_path) == STOPPED


def test_a_hangup_lets_the_server_finish_its_request(tmp_path):
    command = ["-m", "rater", "serve", "ar-personal-auto", "--host", "127.0.0.1", "--port", "0"]
    body = b'{"territory": "21", "bi_limit": "25/50"}'
    head = (
        "POST /manuals/ar-personal-auto/quote HTTP/1.1\r\nHost: 127.0.0.1\r\n"
        "Expect: 100-continue\r\nContent-Type: application/json\r\n"
        f"Content-Length: {len(body)}\r\n\r\n"
    )
    with python(tmp_path, *command) as process:
        port = int(process.stdout.readline().rpartition(":")[2].partition("/")[0])
        with socket.create_connection(("127.0.0.1", port), timeout=60) as client:
            client.sendall(head.encode())
            assert b" 100 " in client.recv(1000)  # the server waits for the body
            process.send_signal(signal.SIGHUP)
            time.sleep(0.3)
            client.sendall(body)
            assert b" 200 " in client.recv(1000)
        assert ending(process, tmp_path) == Ending(0, "", False, [])


AWKWARD_MOMENTS = {
    "in a finalizer, where Python drops exceptions": """
        weakref.finalize(set(), interrupt)
        time.sleep(600)
    """,
    "in a library that swallows it": """
        with contextlib.suppress(BaseException):
            interrupt()
        time.sleep(600)
    """,
    "in an import that fails with another error": """
        with contextlib.suppress(BaseException):
            interrupt()
        raise ImportError
    """,
    "again, during the cleaning up": """
        open("partial", "w").close()
        try:
            interrupt()
        finally:
            try:
                os.unlink("absent")
            except OSError:
                interrupt()
            os.unlink("partial")
    """,
    "with a file that is removed at exit": """
        open("spooled", "w").close()
        atexit.register(os.unlink, "spooled")
        interrupt()
    """,
}


@pytest.mark.parametrize("moment", AWKWARD_MOMENTS)
def test_at_an_awkward_moment(tmp_path, moment):
    script = dedent("""
        import atexit, contextlib, os, signal, sys, time, weakref
        import rater.cli

        def interrupt():
            signal.raise_signal(signal.SIGINT)

        rater.cli.main = lambda arguments: exec(arguments[0], globals())
        rater.cli.run()
    """)
    with python(tmp_path, "-c", script, dedent(AWKWARD_MOMENTS[moment])) as process:
        assert ending(process, tmp_path) == STOPPED


@pytest.mark.parametrize("rows", [5, 300_000], ids=["by polars", "assembled"])
def test_in_a_polars_query_while_a_program_writes_parquet(tmp_path, rows):
    """There one signal raises KeyboardInterrupt twice."""
    script = dedent("""
        import os, signal, sys, threading
        import polars as pl
        from rater.books.write.formats import write

        frame = pl.select(n=pl.int_range(3_000_000).shuffle())

        def frames():
            yield frame.head(int(sys.argv[1]))
            threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
            while True:
                frame.lazy().sort("n").collect()

        try:
            write(frames(), frame.schema, "out.parquet", {})
        except KeyboardInterrupt:
            print("caught", os.listdir(), file=sys.stderr, flush=True)
            os._exit(0)
    """)
    with python(tmp_path, "-c", script, str(rows)) as process:
        assert ending(process, tmp_path) == Ending(0, "caught []", False, [])
