"""Makes files and folders appear whole or not at all, and never in place of an input.

Half a rated book would pass for a whole one. So a rated book, a report or a saved manual is first
written in a hidden *scratch* folder beside its *target*, the path that the user asked for. It is
renamed only if all has gone well. A command calls `check_target` or `check_new_folder` before its
work, and writes inside `whole_file` or `whole_folder`. Only `check_target` knows the inputs, so
`whole_file` by itself replaces any file.

>>> with whole_file("note.txt") as partial:
...     _ = partial.write_text("done")
...     Path("note.txt").exists()
False
>>> Path("note.txt").read_text()
'done'
"""

import io
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rater.books.scratch import (
    is_out_of_room,
    needs_room,
    scratch_folder,
    system_errors,
    temporary_folder,
)
from rater.errors import BookError

STANDARD_OUTPUT = "-"
_UNFINISHED = "unfinished"  # the name of a file in its scratch folder


def check_target(target: str | os.PathLike[str], inputs: Iterable[Path]) -> None:
    """Raise BookError if the target is no place for a file, or would change one of the inputs."""
    if os.fspath(target) == STANDARD_OUTPUT:
        return
    path = Path(target)
    if os.path.isdir(path):
        raise BookError(f"{path} is a folder. Name a file to write.")
    if not os.path.isdir(path.resolve().parent):
        raise BookError(f"{path} cannot be written: there is no folder {path.parent}.")
    for source in inputs:
        if os.fspath(source) == "-":
            source = Path("/dev/stdin")  # the shell may have opened the target itself for that
        if os.path.isfile(path) and os.path.isfile(source) and path.samefile(source):
            raise BookError(f"{path} is an input, and Rater never replaces one. Name another file.")
        if os.path.isdir(source) and path.resolve().is_relative_to(source.resolve()):
            raise BookError(
                f"{path} would become part of the input folder {source}. Write it elsewhere."
            )


@contextmanager
def whole_file(target: str | os.PathLike[str]) -> Iterator[Path]:
    """Give an empty file to write, which takes the target's place only if the block succeeds.

    Standard output, a pipe or a device cannot be replaced, so the finished file is copied to it.

    Raises:
        BookError: In place of an OSError, such as that of a full disk. A BrokenPipeError is
            passed on unchanged.
    """
    path = Path(target)
    is_stream = os.fspath(target) == STANDARD_OUTPUT or (path.exists() and not path.is_file())
    try:
        # `system_errors` turns polars' report of a full disk or the like into a plain OSError.
        with system_errors(), _copied(target) if is_stream else _renamed(path) as partial:
            yield partial
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _cannot_write(target, error) from None


@contextmanager
def _renamed(target: Path) -> Iterator[Path]:
    """Give an empty file on the target's disk, and then rename it to the target."""
    path = target.resolve()
    with scratch_folder(path.parent) as folder:
        partial = folder / _UNFINISHED
        partial.touch()
        if path.is_file():
            shutil.copymode(path, partial)
        yield partial
        partial.replace(path)


@contextmanager
def _copied(target: str | os.PathLike[str]) -> Iterator[Path]:
    """Give an empty temporary file, and then copy it to standard output, a pipe or a device."""
    purpose = "Holding the output until it is complete"
    with temporary_folder(purpose) as folder:
        partial = folder / _UNFINISHED
        # A failure to write here is blamed on the temporary folder's disk, and not on the target.
        with needs_room(purpose):
            partial.touch()
            yield partial
        if os.fspath(target) == STANDARD_OUTPUT:
            _copy_to_stdout(partial)
        else:
            with partial.open("rb") as written, open(target, "wb") as device:
                shutil.copyfileobj(written, device)


def _copy_to_stdout(path: Path) -> None:
    with path.open("rb") as written:
        if hasattr(sys.stdout, "buffer"):
            shutil.copyfileobj(written, sys.stdout.buffer)
        else:  # a notebook's standard output takes only text
            shutil.copyfileobj(io.TextIOWrapper(written, "utf-8", newline=""), sys.stdout)
        sys.stdout.flush()


def check_new_folder(target: Path) -> None:
    """Raise BookError if the target exists, unless it is an empty folder."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise BookError(f"{target} exists already, and Rater never replaces it. Name a new folder.")


@contextmanager
def whole_folder(target: Path) -> Iterator[Path]:
    """Give an empty folder to fill, which becomes the target only if the block succeeds.

    The target must be absent or an empty folder. An empty folder is kept, since it may be someone's
    working folder, and the finished files are then moved into it one at a time.
    """
    try:
        check_new_folder(target)
        path = target.resolve()
        path.parent.mkdir(parents=True, exist_ok=True)
        # It is the target's sibling, so that a relative path in it means the same from either.
        with scratch_folder(path.parent) as partial:
            yield partial
            if path.exists():
                for child in partial.iterdir():
                    child.rename(path / child.name)
            else:
                partial.rename(path)
    except OSError as error:
        raise _cannot_write(target, error) from None


def _cannot_write(target: str | os.PathLike[str], error: OSError) -> BookError:
    name = "Standard output" if os.fspath(target) == STANDARD_OUTPUT else target
    advice = " Free some space there, or write it elsewhere." if is_out_of_room(error) else ""
    return BookError(f"{name} cannot be written: {error.strerror or error}.{advice}")
