"""Helpers for polars columns that both the engine and the code for books need.

A book is a table of risks to be rated. `rater.books` reads and writes books, and
`rater.engine.bulk` rates their columns with machine code. What the two share is here:

- `types` converts a column of any polars type to one of the few types that the engine reads.
- `arrow` gives machine code the addresses of a column's buffers, and makes columns of the buffers
  that machine code has filled. `storage` holds the constants that describe those buffers.
- `far_dates` prints the dates that lie beyond the years 1 to 9999.
- `memory` allocates long buffers cheaply.
- `ids` tidies a column of policy ids.
- `results` defines what rating a batch of rows gives back.
- `threads` spreads work over threads.
"""
