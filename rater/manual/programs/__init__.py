"""Chooses the edition that prices each policy, where that depends on the policy.

A *program* is a manual whose editions say whom they are `for`, as `for state is "TX"` does. A name
such as `auto@on:2025-06-30` or `auto@by:effective_date` also gives each policy its own edition,
whether or not the manual is a program. To choose that edition is to *route* the policy.

- `timing` reads what follows the `@`, which says what date counts.
- `adoptions` lists who has which edition from when, and refuses two editions for the same day.
- `readers` makes the inputs that read a policy's state or date before its edition is known.
- `router` routes one policy. Quotes, books and the service all ask it.
- `hidden_changes` and `notes` find what `rater check` remarks on.

The values of a `for` are read and compared in `manual/for_conditions.py`.
"""
