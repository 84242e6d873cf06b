"""The four ways of rating, side by side."""

import os
import warnings
from contextlib import contextmanager, nullcontext
from pathlib import Path
from unittest.mock import patch

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from refusals import interpreters_refusal

from rater.books.match.book import OpenBook
from rater.books.match.spec import Book
from rater.books.rate import choice
from rater.engine.interpreter import Policy
from rater.errors import Unrated
from rater.reading.ids import read_id

ROOT = Path(__file__).parent.parent
CAR = {
    "territory": "24",
    "model_year": 2005,
    "symbol": 12,
    "class_factor": "1.15",
    "bi_limit": "100/300",
    "pd_limit": 50000,
    "med_limit": 5000,
    "comp_deductible": 250,
    "coll_deductible": 500,
    "um_limit": "100/300",
    "umpd_limit": 25000,
    "uim_limit": "100/300",
}


def way(name):
    """Within this, a book of over 1,000 rows is rated by "kernels" or "python".

    With "", Rater chooses as it does for a user.
    """
    return patch.dict(os.environ, _RATER_WAY=name)


@contextmanager
def compiled():
    """Within this, even the smallest book goes through the kernels."""
    with way("kernels"), patch.object(choice, "SMALL_BOOK", 0):
        yield


def rate_with_numpy(manual, book):
    """The book as it is rated without machine code. Its warnings are left for the caller's run."""
    with way("python"), warnings.catch_warnings(action="ignore"):
        return manual.rate(book)


def assert_refused_alike(quoter, rows, policy):
    """A quote must be refused with the message and all the faults that the interpreter finds."""
    with pytest.raises(Unrated) as raised:
        quoter.quote(rows)
    expected = interpreters_refusal(policy)
    found = raised.value
    assert (type(found), str(found), found.faults) == expected, rows


def rate_every_way(manual, book, kernels=True):
    """The book as the kernels rate it, once numpy, the quote and the worksheet agree."""
    book = (
        pl.DataFrame(book, strict=False, infer_schema_length=None)
        if isinstance(book, list)
        else book
    )
    with compiled() if kernels else nullcontext():
        rated = manual.rate(book)
    if kernels:
        assert_frame_equal(rate_with_numpy(manual, book), rated, check_exact=True)
    engine, results = manual._engine, rated.to_dicts()
    names = [name for name in book.columns if name in (*engine.plan.input_names(), "risk")]
    cells = book.select(names).to_dicts() if names else [{}] * len(book)
    style = OpenBook(Book(book), [engine.plan], ()).reading.style
    quoter, policies = engine.quoter(style), {}
    for number, key in enumerate(
        book["policy_id"] if "policy_id" in book.columns else range(len(book))
    ):
        key = None if key is None else read_id(str(key))
        policies.setdefault((number,) if key is None else key, []).append(number)
    for numbers in policies.values():
        rows = [cells[number] for number in numbers]
        policy = Policy(engine.plan, rows, style)
        reference = policy.outcomes()
        all_rated = all(outcome.status == "rated" for outcome in reference)
        assert quoter.outcomes(rows) == (reference if all_rated else None), (rows, reference)
        if not all_rated:
            assert_refused_alike(quoter, rows, policy)
        else:
            quote = quoter.quote(rows)
            assert quote.total == sum(each.amounts["total"] for each in reference)
            assert numbers[0] > 40 or f" {quote.total}\n" in quote.worksheet() + "\n"
        for number, outcome in zip(numbers, reference, strict=True):
            result = results[number]
            amounts = {n: result[n] for n in engine.plan.amounts if result[n] is not None}
            context = outcome, result["rating_reason"], amounts, rows
            assert (result["rating_status"], amounts) == (outcome.status, outcome.amounts), context
            outputs = {n: result[n] for n in engine.plan.outputs if result[n] is not None}
            assert outputs == outcome.outputs, context
            assert result["rating_reason"] == outcome.reason, context
    return rated
