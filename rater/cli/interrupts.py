"""Makes an interrupt stop the process, once it has cleaned up after itself."""

import atexit
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress

INTERRUPTED = 130
_AGAIN_SECONDS = 0.25


def interruptible(work: Callable[[], int]) -> int:
    """The work's exit status, or INTERRUPTED. Call it once, before polars is imported."""
    interrupted = over = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        if over:
            return
        interrupted = True
        # Finalizers and some imports swallow the exception, so it comes again until it is heeded.
        _alarm(interrupt, _AGAIN_SECONDS)
        if not _cleaning_up():
            raise KeyboardInterrupt

    def leave() -> None:
        # The threads of a query that polars gave up would crash a Python that is shutting down.
        if interrupted:
            os._exit(INTERRUPTED)

    atexit.register(leave)  # the first registered runs last
    report = sys.unraisablehook
    sys.unraisablehook = lambda lost: None if interrupted else report(lost)
    try:
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            if number and signal.getsignal(number) != signal.SIG_IGN:
                signal.signal(number, interrupt)
        status = work()
        over = True
        interrupted = False
        return status
    except BaseException as error:  # a library may have turned the interrupt into its own error
        over = True
        if not (interrupted := interrupted or isinstance(error, KeyboardInterrupt)):
            raise
        with suppress(OSError):  # the terminal may be gone
            print("Interrupted. No file was left half written.", file=sys.stderr, flush=True)
        return INTERRUPTED
    finally:
        _alarm(interrupt, 0)


def _alarm(handler: Callable[..., None], seconds: float) -> None:
    if sys.platform != "win32":
        signal.signal(signal.SIGALRM, handler)
        signal.setitimer(signal.ITIMER_REAL, seconds)


def _cleaning_up() -> bool:
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None
