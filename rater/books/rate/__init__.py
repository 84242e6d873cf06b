"""Rates the rows of an opened book, in batches that never split a policy.

Start at `run.py`, which does the work of `Manual.rate` and `Manual.rate_to`. It draws on the rest:

- `rating.py` rates one batch under one edition, and `routed.py` under the edition that `routes.py`
  chooses for each policy. `choice.py` decides whether the batch is worth a compile.
- `interleave.py` and `shared_columns.py` put several editions' results together.
- `stream.py` cuts a large book into batches of whole policies. If a policy's rows are far apart,
  `scattered.py` sorts them through temporary files, with `spill.py` and `compact.py`.
- `policies.py` turns rated rows into one row for each policy.
- `summary.py` keeps the counts and totals that `rate_to` returns, and `catch_alls.py` reports the
  rows that took a table's `all other`.
- `stray_dates.py` warns if the book's dates belong to another edition than the newest, and
  `program_dates.py` does so for a program. `merged_terms.py` warns of two terms under one id.
"""
