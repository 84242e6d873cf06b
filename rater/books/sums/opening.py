"""Opens a book that is to be rated under an old and a new manual, for `impact` and `solve`.

Each manual comes as a `Rater`, which knows its editions and its columns of results. One that gives
each policy its own edition may also need a column that is no input, as `auto@by:start` needs
`start`.
"""

from collections.abc import Iterable, Sequence

from rater.books.match.book import OpenBook
from rater.books.rate.rating import Rater
from rater.books.rate.run import check_date_columns


def open_for_all(
    raters: Sequence[Rater],
    source: object,
    number_columns: Iterable[str],
    premiums: Iterable[str | None],
) -> OpenBook:
    """Open what the user gave as a book, and check that it has any column of dates to rate by.

    Args:
        raters: The manuals that will rate it.
        source: Anything that `OpenBook` takes.
        number_columns: Further columns to find, such as a weight. The caller checks that they are.
        premiums: Those of them that are amounts to be added up, as `OpenBook` takes them.
    """
    plans = [engine.plan for rater in raters for engine in rater.engines]
    outputs = {name for rater in raters for name in rater.schema}
    for_routing = {name: kind for rater in raters for name, kind in rater.extra.items()}
    extra = dict.fromkeys(number_columns, "number") | for_routing
    book = OpenBook(source, plans, outputs, extra, premiums)
    check_date_columns(book, for_routing)
    return book
