"""Rule text to declarations. A file that was parsed before does not even import Lark."""

from functools import cache
from pathlib import Path

import msgspec

from rater import storage
from rater.language.source import Problems
from rater.language.syntax import Declaration


@cache
def _version() -> bytes:
    sources = [storage.GRAMMAR, *sorted(Path(__file__).parent.glob("*.py"))]
    return storage.digest(*(path.read_bytes() for path in sources)).encode()


def parse(text: str, file: str, problems: Problems) -> list[Declaration]:
    key = storage.digest(_version(), file.encode(errors="replace"), text.encode())
    if stored := storage.cached(key):
        return msgspec.msgpack.decode(stored, type=list[Declaration])

    from rater.language.build import parse_declarations

    before = len(problems)
    declarations, depth = parse_declarations(text, file, problems)
    # msgspec recurses on the C stack, so very deep formulas are parsed each time.
    if len(problems) == before and depth <= 25:
        storage.store(key, msgspec.msgpack.encode(declarations))
    return declarations
