"""Parses a rule file into its declarations, through a cache.

A manual's folder calls `parse` for each of its `.rater` files. Importing Lark and building its
parser take longer than all the rest of a quote from the command line. So a file's syntax tree is
stored under a hash of its text, and a file that was parsed before does not even import Lark.

    >>> (step,) = parse("define fee = 2 * 12", "rules.rater", Problems())
    >>> step.name.text, step.body.form, step.body.words
    ('fee', 'product', ('*',))
"""

from functools import cache
from pathlib import Path

import msgspec

from rater import storage
from rater.language.source import Problems
from rater.language.syntax import Declaration

# msgspec recurses on the C stack, so a file with a deeper formula than this is parsed each time.
_DEEPEST_STORED = 25


@cache
def _version() -> bytes:
    """Return a hash of the grammar and this package, so that a new Rater ignores old trees."""
    sources = [storage.GRAMMAR, *sorted(Path(__file__).parent.glob("*.py"))]
    return storage.digest(*(path.read_bytes() for path in sources)).encode()


def parse(text: str, file: str, problems: Problems) -> list[Declaration]:
    """Return the declarations in a file's text. `file` is its name, for messages."""
    key = storage.digest(_version(), file.encode(errors="replace"), text.encode())
    if stored := storage.cached(key):
        return msgspec.msgpack.decode(stored, type=list[Declaration])

    from rater.language.build import parse_declarations

    problems_before = len(problems)
    declarations, depth = parse_declarations(text, file, problems)
    if len(problems) == problems_before and depth <= _DEEPEST_STORED:
        storage.store(key, msgspec.msgpack.encode(declarations))
    return declarations
