"""The ratemaking methods: functions from figures to figures, which know of no file or manual.

`rater.ratemaking` exports each method, and a step of a review may name it. In the order in which a
review tends to use them, the modules are:

- `development`, `expense`, `catastrophe` and `trend`, which adjust past losses. `triangle` and
  `frames` check and read the triangles that `development` takes.
- `premium_trend`, which measures how revenue grows at present rates.
- `credibility` and `indication`, which arrive at the statewide change.
- `distribution`, `relativities`, `single_limits` and `by_limit`, which turn changes into the
  figures of a manual.
- `sums`, whose averages and totals link the others.

To add a method, write a function under the `@method` decorator of `registry`, which shows how.
Then export it from `rater.ratemaking`, and list it in docs/reference/ratemaking.md.
"""
