"""Tidies the rows that a source gives, whatever its format, before they are rated.

`rater.books.match.book` applies all of these. `tidying.py` drops empty rows, and has `totals.py`
mark the totals that a report left among the risks, with the help of `running_sums.py`.
`other_tables.py` notices rows above the header and headers among the rows, and `long_ids.py` ids
that have lost digits.
`stored_dates.py` deals with day numbers and times in UTC. `alignment.py` gives one type to a column
that the book's files store differently, and `code_numbers.py` keeps numbers apart from text.
`decimals.py` finds the type for a column of Python's Decimals.
"""
