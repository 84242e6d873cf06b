"""The `rater` command. Each subcommand is a module, imported only when it is the one asked for."""

import argparse
import gc
import logging
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from rater import __version__
from rater.cli.interrupts import interruptible
from rater.cli.terminal import printable
from rater.errors import RaterError, suggestion

DONE = 0
SOME_UNRATED = 1
NOTHING_DONE = 2
COMMANDS = {
    "rate": "rate a book",
    "quote": "rate one policy",
    "check": "check a manual, and run its examples",
    "show": "list the manuals, or one manual's inputs, tables and assumptions",
    "sample": "write a synthetic book",
    "new": "start a manual",
    "reconcile": "compare charged premiums with the manual, and find why they differ",
    "diff": "list what differs between two editions",
    "impact": "measure what a new edition does to a book",
    "pages": "print the manual as rate pages, marked with its changes",
    "solve": "find the factor on some tables that gives a target change",
    "revise": "derive the next edition from a review of experience",
    "serve": "quote over HTTP, with a page for underwriters",
}
_USAGE = "\n".join(
    [
        "usage: rater COMMAND ...\n\nExact insurance rating from a manual's rules and tables.\n",
        *(f"  {name:11}{purpose}" for name, purpose in COMMANDS.items()),
        "\nrater COMMAND --help says more. Exit status: 0 all done; 1 output written but some",
        "rows not rated; 2 nothing done.",
    ]
)


def main(arguments: Sequence[str]) -> int:
    name = arguments[0] if arguments else ""
    if name in ("-h", "--help", "help"):
        print(_USAGE)
        return DONE
    if name == "--version":
        print("rater", __version__)
        return DONE
    if name not in COMMANDS:
        _note(f"There is no command {name!r}.{suggestion(name, COMMANDS)}" if name else _USAGE)
        return NOTHING_DONE
    command = import_module(f"rater.cli.{name}")
    parser = argparse.ArgumentParser(
        f"rater {name}", description=command.__doc__, allow_abbrev=False
    )
    command.configure(parser)
    options = parser.parse_intermixed_args(_with_negatives_joined(arguments[1:]))
    log = logging.getLogger("rater")
    handler = _Notes()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: handler.once(f"Warning: {message}")
            warnings.simplefilter("always", UserWarning)
            status: int = command.run(options)
        sys.stdout.flush()
        return status
    except RaterError as error:
        _note(str(error))
    except BrokenPipeError:  # whoever was reading has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (OSError, MemoryError) as error:
        _note(f"rater {name} stopped: {error or 'out of memory'}.")
    finally:
        log.removeHandler(handler)
    return NOTHING_DONE


def _with_negatives_joined(arguments: Sequence[str]) -> list[str]:
    """`--cap -5%` as `--cap=-5%`, which argparse would otherwise take for two options."""
    joined: list[str] = []
    for each in arguments:
        if re.match(r"-\.?\d", each) and joined and re.fullmatch(r"--[\w-]+", joined[-1]):
            joined[-1] += f"={each}"
        else:
            joined.append(each)
    return joined


def _note(text: str) -> None:
    print(printable(text), file=sys.stderr)


class _Notes(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.said: set[str] = set()

    def once(self, text: str) -> None:
        if text not in self.said:
            self.said.add(text)
            _note(text)

    def emit(self, record: logging.LogRecord) -> None:
        self.once(record.getMessage())


def run() -> NoReturn:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's idle threads would spin
    gc.set_threshold(200_000)  # else it walks the modules and the manual over and over as they load
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            # Redirected on Windows, it would be in the local code page, which JSON may not be.
            reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    status = interruptible(lambda: main(sys.argv[1:]))
    gc.freeze()  # and several times more as Python shuts down
    sys.exit(status)
