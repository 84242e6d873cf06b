"""The `rater` command, which reads the command line and hands it to one subcommand.

`run` is the entry point of the process, and `main` does the work of one command line. Each name in
`COMMANDS` is a module of this package. Only the one that is asked for is imported, so that `rater
quote` does not wait for the libraries that `rater rate` needs. Such a module has three names:

    DESCRIPTION        the sentence at the top of its `--help`
    configure(parser)  adds its arguments to an ArgumentParser
    run(args)          does the work, and returns the exit status

A command reports a user's mistake by raising `RaterError`. Results go to standard output, and
errors, warnings and notes go to standard error.

The other modules serve the commands. `options` has the arguments that several of them share,
`examples` has the example that ends each one's `--help`, `terminal` formats their output,
`interrupts` makes Ctrl+C stop them cleanly, and `allocator` has them reuse memory.

    >>> main(["quote", "ar-personal-auto@2008-05", "territory=21", "bi_limit=25/50"])
    ar-personal-auto@2008-05
      bi     194.00
      total  194.00
    0
"""

import argparse
import errno
import gc
import logging
import os
import re
import sys
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import NoReturn

from rater import __version__
from rater.cli.examples import EXAMPLES
from rater.cli.interrupts import interruptible
from rater.cli.terminal import printable
from rater.errors import RaterError, suggestion

# Exit statuses
DONE = 0
# The output was written, but some rows or policies have no premium, or `solve` missed its target.
SOME_UNRATED = 1
NOTHING_DONE = 2

# Each subcommand, with its line in `rater --help`.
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

_NEGATIVE_NUMBER = re.compile(r"-\.?\d")  # how "-5%", "-.5" and "-10,-5,5" start
_LONG_OPTION = re.compile(r"--[\w-]+")  # "--cap-from", with no "=value"
_ALLOCATIONS_BETWEEN_COLLECTIONS = 200_000


def run() -> NoReturn:
    """Set the process up for one short run, carry out its command line, and exit."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's idle threads would spin
    # Else the garbage collector walks the modules and the manual over and over as they load.
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    if sys.argv[1:2] in (["rate"], ["impact"]):  # these stream a book through memory
        from rater.cli.allocator import keep_freed_memory

        keep_freed_memory()
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            # Redirected on Windows, it would be in the local code page, which JSON may not be.
            reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    # Ctrl+C or SIGTERM unwinds the command, so that it cleans up, and gives the status 130.
    status = interruptible(lambda: main(sys.argv[1:]))
    _drop_unwritten_output()
    gc.freeze()  # else the collector walks everything several times more as Python shuts down
    sys.exit(status)


def _drop_unwritten_output() -> None:
    """Discard what a full disk or a lost terminal did not take, or Python would complain of it."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def main(arguments: Sequence[str]) -> int:
    """Carry out a command line, given without the program's name, and return its exit status."""
    name = arguments[0] if arguments else ""
    if name in ("-h", "--help", "help"):
        print(_USAGE)
        return DONE
    if name == "--version":
        print("rater", __version__)
        return DONE
    if not name:
        _print_note(_USAGE)
        return NOTHING_DONE
    if name not in COMMANDS:
        _print_note(f"There is no command {name!r}.{suggestion(name, COMMANDS)}")
        return NOTHING_DONE
    return _run_command(name, arguments[1:])


def parser_of(name: str) -> argparse.ArgumentParser:
    """Return a subcommand's parser, which gives both its `--help` and its entry in the docs."""
    command = import_module(f"rater.cli.{name}")
    parser = argparse.ArgumentParser(
        f"rater {name}",
        description=command.DESCRIPTION,
        epilog="example:\n" + textwrap.indent(EXAMPLES[name], "  "),
        formatter_class=_HelpFormatter,
        allow_abbrev=False,
    )
    command.configure(parser)
    return parser


class _HelpFormatter(argparse.HelpFormatter):
    """Wraps a description to the terminal's width, but leaves the lines of an example alone."""

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        return text if "\n" in text else super()._fill_text(text, width, indent)


def _run_command(name: str, arguments: Sequence[str]) -> int:
    """Parse a subcommand's arguments and run it. An expected error becomes a message."""
    command = import_module(f"rater.cli.{name}")
    args = parser_of(name).parse_intermixed_args(_with_negatives_joined(arguments))
    try:
        with _notes_on_stderr():
            status: int = command.run(args)
        sys.stdout.flush()
        return status
    except RaterError as error:
        _print_note(str(error))
    except BrokenPipeError:
        pass  # whoever was reading has seen enough
    except (OSError, MemoryError) as error:
        _print_note(f"rater {name} stopped: {_cause(error)}.")
    return NOTHING_DONE


def _cause(error: OSError | MemoryError) -> str:
    """Word a failure of the system that no part of Rater has explained."""
    if isinstance(error, OSError) and error.errno == errno.ENOSPC and not error.filename:
        return "the disk that takes its output is full. Free some space, or send it elsewhere"
    return str(error) or "out of memory"


def _with_negatives_joined(arguments: Sequence[str]) -> list[str]:
    """Join each negative value to its option, since argparse would take it for another option.

    Example:
        >>> _with_negatives_joined(["book.csv", "--cap", "-5%"])
        ['book.csv', '--cap=-5%']
    """
    joined: list[str] = []
    for argument in arguments:
        follows_option = joined and _LONG_OPTION.fullmatch(joined[-1])
        if follows_option and _NEGATIVE_NUMBER.match(argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _print_note(text: str) -> None:
    with suppress(OSError):  # the terminal may be gone, or the log's disk full
        # `printable` blanks out control characters, which could drive the terminal.
        print(printable(text), file=sys.stderr)


class _NotePrinter(logging.Handler):
    """A log handler that prints each distinct message once, however many batches repeat it."""

    def __init__(self) -> None:
        super().__init__()
        self._printed: set[str] = set()

    def print_once(self, text: str) -> None:
        if text not in self._printed:
            self._printed.add(text)
            _print_note(text)

    def emit(self, record: logging.LogRecord) -> None:
        self.print_once(record.getMessage())


@contextmanager
def _notes_on_stderr() -> Iterator[None]:
    """Print warnings and Rater's log as plain lines on standard error, while the block runs."""
    printer = _NotePrinter()
    log = logging.getLogger("rater")
    log.addHandler(printer)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: printer.print_once(f"Warning: {text}")
            warnings.simplefilter("always", UserWarning)
            yield
    finally:
        log.removeHandler(printer)
