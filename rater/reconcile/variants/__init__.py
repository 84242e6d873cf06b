"""Finds which of a manual's possible mistakes a billing system made, by rating the book with them.

`rater.reconcile.mistakes` proposes hundreds of *mistakes*, such as "left out the factor credit". A
*variant* is the manual with some of them made. A *finding* is a mistake that is accepted, with the
conditions under which it was made, such as "agent C".

- `rerate` rates some policies under many variants at once, with the engine's exact arithmetic.
- `standing` says how near some findings bring the rated premiums to the charged ones.
- `screen` tries every mistake on a few hundred policies, and makes a short list.
- `segments` looks for the part of the book to which a mistake is confined.
- `search` tests the short list on the whole sample, and accepts one finding after another.
- `wrong_cells` works out, from what is left, whether one figure of a table was keyed wrongly.
"""
