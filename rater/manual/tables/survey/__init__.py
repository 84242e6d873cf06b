"""Looks at a page of cells, and works out the declarations that would read its tables.

The rest of `tables` reads a page as a declaration says to. This package goes the other way. Its
results are guesses, so they are only ever shown to the author, and never used to rate. It has three
users: `advice` adds a declaration to the error of a table that does not load, `lints.other_forms`
tries what a warning suggests, and `rater.drafting` writes a whole manual for `rater new --from`.

    A1  Age factors                       table age_factors[age as "From" to "To": band]
    A2  From | To | Factor          ->      from "rates.csv" range "A2:C4"
    A3  0    | 24 | 1.50*                   footnotes "*"
    A4  25   |    | 1.00

A page goes through these modules in order:

1. `regions` cuts it at its empty rows and columns.
2. `pieces` sorts each region's rows into titles, headings and rows of figures. `heading_rows`
   tells it which rows are headings, `continuations` which belong to the table above, and `remarks`
   which table a title or a note is about.
3. `outline` groups a table's panels, and has `columns` choose its keys, with `found_keys`,
   `keys_across` and `naming`. `cover` tells it which cells are only about the filing.
4. `proposal` holds a declaration, writes it as text, and loads that text with the real reader.
5. `wording` adds the clauses that the cells need: `fill down`, `footnotes` and `means`.

`forms` guesses how each key matches, and what type of value it is looked up by. `rows` and
`phrases` recognise sorts of rows and of words for all of these.
"""
