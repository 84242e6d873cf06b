"""Makes Ctrl+C, SIGTERM and SIGHUP stop the `rater` command cleanly, wherever they land.

`rater.cli.run` runs every command under `interruptible`. Each of those signals is turned into a
KeyboardInterrupt, so that `finally` blocks remove partial and temporary files. Raising it once is
not enough, for three reasons:

- Finalizers and some imports swallow the exception, so a timer raises it again until it is heeded.
- A second interrupt must not break into the cleaning up that the first one started.
- A library may catch the exception and raise an error of its own in its place.
"""

import atexit
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from types import FrameType

INTERRUPTED = 130  # the exit status that shells give to a command stopped by Ctrl+C
_REPEAT_SECONDS = 0.25


def interruptible(work: Callable[[], int]) -> int:
    """Run `work`, and return its exit status, or INTERRUPTED if a signal stopped it.

    A signal sets `interrupted`, raises KeyboardInterrupt unless one is being handled, and sets a
    timer to do so again. Once `work` has ended, signals are ignored, and how it ended decides:

    - If it returned, its status stands, even if a signal came on the way.
    - If it raised KeyboardInterrupt, or raised anything after a signal, the status is INTERRUPTED.
      The process will then exit without Python's usual shutdown.
    - Any other exception is passed on.

    This changes the handlers of the whole process, so call it once. Do so before importing polars,
    which installs a handler of its own for Ctrl+C that this one would otherwise replace.
    """
    interrupted = False
    finished = False

    def on_signal(*_: object) -> None:
        nonlocal interrupted
        if finished:
            return
        interrupted = True
        _set_timer(on_signal, _REPEAT_SECONDS)
        if not _is_cleaning_up():
            raise KeyboardInterrupt

    def skip_shutdown() -> None:
        # The threads of a query that polars gave up would crash a Python that is shutting down.
        if interrupted:
            os._exit(INTERRUPTED)

    atexit.register(skip_shutdown)  # the first registered runs last, after any others clean up
    # Python prints a traceback for an exception that a finalizer drops. An interrupt needs none.
    report_dropped = sys.unraisablehook
    sys.unraisablehook = lambda dropped: None if interrupted else report_dropped(dropped)
    try:
        _handle_stop_signals(on_signal)
        status = work()
        finished = True
        interrupted = False  # so that `skip_shutdown` leaves the status alone
        return status
    except BaseException as error:  # a library may have turned the interrupt into its own error
        finished = True
        if isinstance(error, KeyboardInterrupt):
            interrupted = True
        if not interrupted:
            raise
        with suppress(OSError):  # the terminal may be gone
            print("Interrupted. No file was left half written.", file=sys.stderr, flush=True)
        return INTERRUPTED
    finally:
        _set_timer(on_signal, seconds=0)


def _handle_stop_signals(handler: Callable[..., None]) -> None:
    """Install the handler for each signal that asks to stop, unless it is ignored, as by nohup."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)  # Windows has no SIGHUP
        if number and signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _on_hangup(handler) if name == "SIGHUP" else handler)


def _on_hangup(handler: Callable[..., None]) -> Callable[..., None]:
    """Return a handler that does whatever SIGTERM would do at the time, or else calls `handler`.

    The web server takes SIGTERM over, so as to finish its requests, but knows nothing of SIGHUP.
    """

    def on_hangup(_: int, frame: FrameType | None) -> None:
        on_terminate = signal.getsignal(signal.SIGTERM)
        stop = on_terminate if callable(on_terminate) else handler
        stop(signal.SIGTERM, frame)

    return on_hangup


def _set_timer(handler: Callable[..., None], seconds: float) -> None:
    """Call the handler once after a delay, or cancel that if it is 0. Windows has no such timer."""
    if sys.platform != "win32":
        signal.signal(signal.SIGALRM, handler)
        signal.setitimer(signal.ITIMER_REAL, seconds)


def _is_cleaning_up() -> bool:
    """Return whether the code is handling a KeyboardInterrupt, or an error raised during that."""
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
