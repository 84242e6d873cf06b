"""A folder of Parquet files. Whatever in it might hold rows is either read or named."""

import re
import warnings
from collections import deque
from pathlib import Path
from urllib.parse import unquote

from rater.books.read.columnar import lakes
from rater.books.read.columnar.parquet import MAGIC, Parquet
from rater.books.read.source import Source
from rater.errors import BookError, BookWarning, listing

_ENDINGS = (".parquet", ".pq")
# Hive and others give a part no ending, or its codec's. A .bak or a .tmp may repeat rows.
_PART_ENDING = re.compile(r"|\.(parq|snappy|gz|gzip|zstd?|lz4|c?\d+)")
# What writers and file managers leave beside the data.
_BOOKKEEPING = re.compile(
    r"_SUCCESS|_(common_)?metadata|_(started|committed)_.*|.*\.crc|\._.*|\.DS_Store"
    r"|Thumbs\.db|desktop\.ini"
)
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def open_folder(folder: Path) -> list[Source]:
    _refuse_part_of_a_table(folder)
    walk = _Walk(folder)
    if not walk.parts:
        others = f", only {listing(walk.passed_over, last='and')}" if walk.passed_over else ""
        raise BookError(
            f"The folder {folder} holds no .parquet file to read{others}. "
            "Name other files one by one."
        )
    if walk.passed_over:
        message = (
            f"Not read from the folder {folder}: {listing(walk.passed_over, last='and')}. "
            "To rate one, name it beside the folder."
        )
        warnings.warn(message, BookWarning, stacklevel=1)
    return [Parquet(path, str(path), walk.parts[path]) for path in sorted(walk.parts)]


def _refuse_part_of_a_table(folder: Path) -> None:
    """Looks upward from a partition, or from Iceberg's data folder."""
    inner = folder.resolve()
    while "=" in inner.name or inner.name == "data":
        inner = inner.parent
        if form := lakes.table_format(inner):
            raise lakes.refusal(inner, form, f", and {folder} is only a part of it")


class _Walk:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.parts: dict[Path, dict[str, str | None]] = {}
        self.passed_over: list[str] = []
        self._seen: dict[Path, Path] = {}
        self._waiting = deque([folder])
        while self._waiting:
            self._visit(self._waiting.popleft())

    def _visit(self, path: Path) -> None:
        if not path.exists():
            if not _is_hidden(path.name):
                raise BookError(f"{path} is a link that leads nowhere. Mend it or delete it.")
        elif (first := self._seen.get(path.resolve())) is not None:
            self._pass_over(path, f"the same as {first}")
        elif path != self.folder and _is_hidden(path.name):
            if path.is_dir() or (path.is_file() and path.stat().st_size):
                self._pass_over(path, "hidden")
        elif path.is_dir():
            self._seen[path.resolve()] = path
            self._enter(path)
        elif path.is_file() and _is_part(path):
            self._add(path, {})
        elif path.stat().st_size:
            self._pass_over(path, "not a Parquet part")

    def _enter(self, folder: Path) -> None:
        form = lakes.table_format(folder)
        if form == "Delta Lake":
            for path, partition in lakes.delta_files(folder).items():
                self._add(path, partition)
        elif form:
            raise lakes.refusal(folder, form)
        else:
            children = sorted(c for c in folder.iterdir() if not _BOOKKEEPING.fullmatch(c.name))
            # Links come last, so that a file is read under its own partition's name.
            self._waiting.extendleft(reversed([c for c in children if not c.is_symlink()]))
            self._waiting.extend(c for c in children if c.is_symlink())

    def _add(self, path: Path, stated: dict[str, str | None]) -> None:
        self._seen[path.resolve()] = path
        folders = path.relative_to(self.folder).parts[:-1]
        pairs = (unquote(each).partition("=") for each in folders if "=" in each)
        named = {key: None if value == _NO_VALUE else value for key, _, value in pairs}
        self.parts[path] = named | stated

    def _pass_over(self, path: Path, why: str) -> None:
        self.passed_over.append(f"{path.relative_to(self.folder).as_posix()} ({why})")


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or (name.startswith("_") and "=" not in name)


def _is_part(path: Path) -> bool:
    if path.suffix.lower() in _ENDINGS:
        return True
    with path.open("rb") as file:
        return bool(_PART_ENDING.fullmatch(path.suffix.lower())) and file.read(4) == MAGIC
