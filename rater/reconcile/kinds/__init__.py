"""The kinds of cause that a reconciliation can find, each a subclass of `effect.Effect`.

A reconciliation compares what each policy was charged with what the manual rates it at. A
*mismatch* is a policy for which the two are too far apart, and a *cause* is a pattern among the
mismatches, such as "territory 24: premium x 1.03".

A kind says what the billing system did to a group of rows: applied a `factor`, added a `flat`
amount, or something `irregular` that follows no formula. It proposes its own parameters from a
`group.Group` of mismatching policies, works out what it adds to each row, and words itself.

The search and the report learn of a kind from `KINDS`, so a new one needs only its class and an
entry there.
"""

from rater.reconcile.kinds.effect import Effect
from rater.reconcile.kinds.factor import Factor
from rater.reconcile.kinds.flat import AmountPerPolicy, AmountPerRow
from rater.reconcile.kinds.irregular import Irregular

# Of two effects that fit equally well, the one whose kind comes first is chosen.
KINDS: tuple[type[Effect], ...] = (AmountPerPolicy, AmountPerRow, Factor, Irregular)
