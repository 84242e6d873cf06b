"""The type checker: from an edition's merged declarations to the typed formulas of its plan.

To *resolve* a formula is to replace each name in its syntax by the node that the name stands for,
and to give every part a type. `manual.check` makes a `Resolver`, and calls `assemble_plan` with it.
From the top down:

- `assemble` asks the resolver for each risk's checks and columns, and makes the `Plan`.
- `resolver` makes the node for each input, step and coverage when it is first needed. `names` finds
  the declaration, `memo` makes sure that it is done once, and `context` says where a formula is.
- `formulas` walks one formula's syntax. `operations` has the type rules, `lookups` those for
  tables, and `blanks` those for `x given`.
- `aggregates`, `share`, `members` and `references` handle what reads other rows of the policy. They
  write it all with the few nodes that `joins` makes. `same_row` catches a forgotten `this.`.
- `declared_inputs` and `input_types` make each `Input`, and `input_nodes` the node that reads it.
- `outputs`, `joined_codes` and `prefix_keys` need a code's spelling, which `recoding` traces.

Once the plan stands, `usage` reports what nothing uses, and `examples` and `mixes` read the parts
of a manual that rating does not need.

No error stops the work. A type rule raises `Mistyped`, `formulas` reports it at its place, and the
formula becomes `FAILED`. Whatever uses a `FAILED` formula is `FAILED` too, without a message.
"""
