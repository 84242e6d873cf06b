"""Random manuals, each with its meaning in plain Python, and books that probe their edges.

Nothing here imports Rater: the meanings follow docs/reference/language.md, in fractions.
"""

from itertools import count

from generated.books import Books
from generated.manuals import Generator, LookupGenerator
from generated.references import ReferenceGenerator

__all__ = ["Generator", "LookupGenerator", "ReferenceGenerator", "generate"]


def generate(seed, kind=Generator, policies=120, plain=False):
    """A manual and its books. One that by its own meaning prices little is drawn again.

    With `plain` it is the same manual, but for its names: each is numbered, like `value3`, and so
    can be found in the text.
    """
    for attempt in count():
        books = Books(kind(f"{seed} {attempt}", plain), policies)
        early = [all(row[2] for row in policy) for policy in books.early]
        rows = [bool(row[2]) for policy in (*books.early, *books.late) for row in policy]
        if sum(early) > 0.8 * len(early) and sum(rows) > 0.45 * len(rows):
            return books.generator, books
