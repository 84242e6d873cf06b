"""Types `join(a, b, ...)`, which makes one code by writing several one after another.

Every argument must be *listed*: the manual spells each code that it can be, in an input's choices,
a table's column or a formula. So every result is worked out here, and rating only picks one. With
`primary` in (331, 341) and `secondary` in ("09", "21"):

    join(primary, secondary)    ->    Recode(primary, secondary), with the results
                                      331, 09: 33109    331, 21: 33121
                                      341, 09: 34109    341, 21: 34121

The resolver calls this, unless the manual has a function `join` of its own. It has nothing to do
with the module `joins`, which matches up the rows of a policy.
"""

from collections.abc import Sequence
from itertools import product
from math import prod

from rater import limits
from rater.manual import plan as nodes
from rater.manual.plan import Node
from rater.manual.resolve.operations import Mistyped
from rater.manual.resolve.recoding import exactly_spelt, recode, sources, spelt_codes
from rater.manual.values import UNRATED, Code, Value, code

JOIN = "join"


def join_codes(args: Sequence[Node]) -> Node:
    """Return the node for a call of `join`, or raise `Mistyped`."""
    if len(args) < 2:
        raise Mistyped("join takes two codes or more, as in join(primary, secondary).")
    for arg in args:
        if arg.type is UNRATED:  # A part that is a `refer` makes the whole one too.
            return arg
        _check_is_listed(arg)
    parts = [exactly_spelt(arg) for arg in args]
    options = [_possible_codes(part) for part in parts]
    count = prod(map(len, options))
    if count > limits.JOINED_CODES:
        sizes = " x ".join(f"{len(codes):,}" for codes in options)
        raise Mistyped(
            f"This join can give {count:,} codes ({sizes}), and the limit is "
            f"{limits.JOINED_CODES:,}. Make each part an output or a key of its own."
        )
    results: dict[tuple[Value, ...], Code] = {
        codes: code("".join(part.spelling for part in codes)) for codes in product(*options)
    }
    return recode(parts, results, name=JOIN)


def _check_is_listed(arg: Node) -> None:
    subject = nodes.label(arg) or "This"
    if arg.type.kind != "code":
        raise Mistyped(
            f"{subject} is {arg.type}, and join takes codes. Write a code in quotes, declare an "
            "input as `code in (...)`, or a table with `gives code`.",
            arg,
        )
    if arg.type.codes is None:
        raise Mistyped(
            f"{subject} can be any code, and join takes only those that the manual lists. Declare "
            "the input as `code in (...)` or `key of` a table.",
            arg,
        )


def _possible_codes(part: Node) -> list[Code]:
    """Return each code that a part can be, once, as its source spells it.

    The part's type may list more. The word `coverage`, for example, is typed as any coverage's
    name, so that a comparison with one of those is no error. They are kept for the same reason.
    """
    spelt = [listed for source in sources(part) for listed in spelt_codes(source)]
    return list(dict.fromkeys([*spelt, *sorted(part.type.codes or ())]))
