"""Answers questions about a checked manual, by reading its *plan* of typed formulas and tables.

    domains        Which values does the manual have prices for?
    schema         What may a policy hold, as a JSON Schema? This builds on `domains`.
    reach          Under which conditions does a row work out a given step or lookup?
    step_columns   How can steps be added as columns of a rated book? This builds on `reach`.
    canonical      What does a declaration mean, apart from its spelling? This compares editions.
    lookalikes     Which listed code was a damaged one meant to be?
    percent_points Which values does a formula divide by 100?
    writing        How is a table written again, for a what-if or a rate revision?

Nothing here rates a risk. Only `domains.list_open_codes`, which is a pass of `manual.check`, alters
the plan that it is given.
"""
