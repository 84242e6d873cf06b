"""The key forms: the ways in which a table's key cell can match the value that is looked up.

A manual declares the form after the key's name, as in `table age_factor[age: band]`. Each form is
one class in the module of that name, with underscores for spaces, such as `band` or `next_higher`.
The rest of Rater asks a form what it needs to know, and never compares its name.

The other modules are what the forms share:

- `form` has the base class, `KeyForm`, and finds a form by its name.
- `ranged` has the base classes of the forms that match a run of numbers or dates.
- `cells` has what a cell is parsed into, and `column` a key's parsed cells taken together.
- `words` and `bands` read the phrases that cells hold, such as `all other` and `over 1,000`.

CONTRIBUTING.md shows how to add a form.
"""
