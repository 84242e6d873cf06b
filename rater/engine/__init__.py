"""Rates policies under a checked manual, in four ways that must give the same premiums.

`rater.manual` turns an edition into a *plan*: its rules as typed formulas, made of *nodes*.
`engine.Engine` takes a plan, and is the way in for the rest of Rater.

    plan -+-> `interpreter`                   Decimal arithmetic: the reference, and the worksheet
          +-> `integers/` -+-> `quote/`       generated Python: quotes
                           +-> `arrays/`      numpy: books that are not worth a compile
                           +-> `bulk/`        machine code: all other books

The interpreter keeps every value that it works out, and `row_sets` finds the rows that its
aggregates take. `steps` lists those values, `tracing` finds where each came from, `working` words
their arithmetic, and `worksheet` lays the list out as text.

All four ways share `reasons`, which words why a row is unrated, and `reals`, which rounds powers
and logarithms. The last three reach `reasons` through `sites`. `examples` runs a manual's own
examples.

Quotes and books share their warnings too. `ignored_inputs` warns of an input that was given for the
wrong kind of risk, and `edition_dates` of a date under another edition. `caller` issues them.
"""
