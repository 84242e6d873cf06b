"""The middle of the compiler: a manual's plan, lowered to operations on whole numbers.

The plan has typed formulas over decimals, codes and dates. The op graph that is made from it
has *ops*: operations such as one addition, each with a proven range. So it is exact, and
nothing in it can overflow.
`engine/quote/` writes that op graph as Python, and `engine/bulk/` compiles it to kernels.

What an op graph is made of:

- `graph` defines ops, folds (the running values of aggregates such as `sum`) and the whole
  op graph. `printing` shows one as text.
- `operations` defines each arithmetic operation, and `encoding` each value as a whole number.
- `builder` makes ops, and `amounts` does exact decimal arithmetic with them.

From the plan to the op graph:

- `lower` is the entry point. It takes the plan's nodes one by one.
- It hands tables to `lookups`, `blends` and `levels`, aggregates to `folds`, built-in functions to
  `functions` and `calendar`, and powers, roots and logarithms to `reals`.
- `probes` adds the ops that count the rows priced by a table's `all other` row.
- `too_wide` words the advice for a formula that needs too many digits.

From the op graph towards code, in the order in which both quotes and kernels use them:

1. `passes` says what a row does in each trip over its policy, and `carries` what it keeps between.
2. `failures` splits each op into its value and whether it fails.
3. `branches` orders the ops into nested statements.
"""
