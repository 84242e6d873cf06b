"""From a manual's rules and tables to its *plan*: one edition, as checked and typed formulas.

`check.check` is the way in. It takes the plan from `cache/` if no file has changed. Otherwise
`stages` calls the rest in this order:

- `editions/` finds the folder's editions, and merges one with those that it extends.
- `resolve/` finds what each name stands for, and types each formula.
- `tables/` reads each table and indexes it, as the resolver meets it.
- `lints/` warns of what is legal but probably not meant.

The result is made of the classes in `plan`, `inputs`, `values` and `functions`. `rater.engine`
rates with it, and `derived/` works other things out from it, such as a policy's JSON Schema.
Nothing here imports polars or numba, so that a quote starts quickly.
"""
