"""The figures that ratemaking methods take and return, and the checks and arithmetic they share.

A *figure* is one `Decimal`. Figures come alone or in dicts under text keys, such as losses by year.

- `nesting` converts between dicts of dicts and flat dicts whose keys are tuples.
- `kinds` defines the annotations, such as `Series[Positive]`, that say what an argument may hold.
- `conversion` turns what a caller passed into `Decimal`s that fit such an annotation.
- `checks` compares arguments with each other, for instance that they cover the same years.
- `keys` reads the keys that stand for periods, ages and amounts.
- `errors` reports input that cannot be used, and `doubts` input that is probably a mistake.
- `arithmetic` rounds and averages, and `places` chooses how many decimal places to round to.
"""
