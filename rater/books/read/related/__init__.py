"""Reads a book that is stored as related tables: one of policies, beside those of the risks.

The *policy table* is a sheet or a file that is named `policy` or `policies`. It has a row for each
policy, and is no risk itself. Its columns apply to that policy's rows in the other tables, just as
the fields at the top of a nested policy do:

    policy.csv              car.csv                 the book
    policy_id  territory    policy_id  bi_limit     policy_id  territory  bi_limit
    A          21           A          25/50        A          21         25/50
                            A          50/100       A          21         50/100

`tables.py` finds the policy table among a book's sources. `join.py` streams the rows past it, and
`part.py` matches some of the rows with their policies.
"""
