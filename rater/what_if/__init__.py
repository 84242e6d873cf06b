"""Makes trial editions in memory, for `Manual.tables`, `Manual.what_if` and `Manual.save`.

A *trial* lets a user see what a change, such as higher base rates, would do to premiums without
editing the manual's files.

A trial is an ordinary edition that extends the one it came from. Each change is written out as an
`override` in the rule language, and checked as any manual's text is. So a trial has no second
route to a premium, and what is saved is the text that was rated.

    edit             the entry point: frames and formulas in, a checked plan out
    frames           a table as a polars frame, and a user's frame as plain rows
    tables           a table as plain rows, and changed rows as an override
    spelling         respells the keys of a file that has decimal commas or its own order of dates
    printing_order   puts the rows that layers added in their places, for one file
    confirmations    writes the `means` clauses that keep checked cells quiet
    steps            a new formula as an override
    layer            the overrides as an edition in memory, and that edition saved

`rater.solve` makes its trials with `tables` and `layer`.
"""
