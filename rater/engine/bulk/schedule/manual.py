"""Compiles a manual's op graph to the steps by which the runtime rates rows.

The *op graph* is the manual's rules as operations on whole numbers. A *pass* is one trip over a
policy's rows: an aggregate such as `sum(total)` is added up in one, and can be read only in a later
one. A *step* is what the rows of one *risk*, or kind of row, do in one pass, or else some work of
the runtime's own. If a car's premium depends on `count(driver)`, and the policy has a fee:

    pass 0   RATE_RISK       the drivers add to the count
    pass 1   RATE_RISK       the cars write their premiums
    pass 1   RATE_RISK       the drivers write their total of 0
    pass 2   RATE_POLICIES   the policy adds its fee to its first row
    pass 3   SPREAD_FAULTS   a policy whose fee has failed leaves its rows unrated

`bulk/driver.py` makes one `Schedule` for each manual. A step's rules are a *listing*, or list of
calls of machine code, which is written when it is first asked for. Its *diagnosis* is a second
listing that says why rows fail, so a book with no failures never waits for that.

A *fold* is an aggregate as a running value, and a row's *term* is what it adds. Two more kinds of
step serve folds. READ_POLICY_INPUT reads an input of the policy from its rows, which must agree.
GROUP_ROWS ends a pass by matching rows with others, such as each driver with its incidents.
"""

from threading import Lock

from msgspec import Struct

from rater.columns.arrow import Array, record
from rater.engine.bulk import layout
from rater.engine.bulk.schedule.listing import Listing
from rater.engine.bulk.schedule.listings import Duty, write_diagnosis, write_rating
from rater.engine.bulk.schedule.shared import Shared, policy_input_of
from rater.engine.integers.graph import Fold, Kind, OpGraph, in_order
from rater.engine.integers.passes import Passes
from rater.manual.inputs import Input
from rater.recursion import deep_recursion


class Step(Struct, eq=False):
    """One piece of the work on some rows.

    Attributes:
        pass_number: The pass that it belongs to.
        kind: What the runtime does, such as `layout.RATE_RISK`.
        risk: For RATE_RISK, the number of the risk.
        details: Its `layout.GROUPING` or `layout.POLICY_INPUT` record, if it has one.
        policy_input: For READ_POLICY_INPUT, the input.
        duty: The rules that it runs, if any: what its rows add to aggregates, and their results.
    """

    pass_number: int
    kind: int
    risk: int = 0
    details: Array | None = None
    policy_input: Input | None = None
    duty: Duty | None = None


class Schedule:
    """A manual's steps, and what their listings share. Several threads may use it at once.

    Attributes:
        risks: The names of the risks, by number. The last stands for rows of no known risk.
        steps: All the steps, in order.
        pass_count: How many passes they make, with those for the policy's own rules.
        output_pass: The number of the pass in which the risks write their premiums.
        folding_passes: The passes in which rows add to aggregates.
        shared: The numbers and the memory that the listings refer to.
        inputs: For each step, the inputs that its rules read.
    """

    @deep_recursion()
    def __init__(self, graph: OpGraph) -> None:
        self.plan = graph.plan
        self.risks = list(graph.risks)
        results = {risk: row.roots() for risk, row in graph.risks.items()}
        # Premiums are written in the first pass that can do so, which need not be the last.
        self._passes = Passes(graph, results, last=False)
        self.output_pass = self._passes.output_pass
        self.pass_count = self._passes.count
        folds = self._passes.folds
        self.folding_passes = {fold.pass_number for fold in folds}

        roots = [op for row in (*graph.risks.values(), graph.policy) for op in row.roots()]
        roots += [op for fold in folds for term in fold.terms.values() for op in term]
        self.shared = Shared(graph, folds, in_order(roots))
        self.steps = [step for n in range(self.pass_count) for step in self._steps_of(n, graph)]
        if self.plan.policy.has_work:
            duty = Duty({}, graph.policy, is_policy=True)
            self.steps.append(Step(self.pass_count, layout.RATE_POLICIES, duty=duty))
            self.steps.append(Step(self.pass_count + 1, layout.SPREAD_FAULTS))
            self.pass_count += 2
        self.inputs = {step: _inputs_of(step.duty) for step in self.steps if step.duty}
        self._listings: dict[tuple[Step, bool], Listing] = {}
        self._lock = Lock()

    def _steps_of(self, pass_number: int, graph: OpGraph) -> list[Step]:
        """List the steps of one of the risks' passes."""
        folds = [fold for fold in self._passes.folds if fold.pass_number == pass_number]
        of_policy_inputs = [fold for fold in folds if policy_input_of(fold)]
        steps = [self._policy_input_step(fold) for fold in of_policy_inputs]
        for number, (risk, row) in enumerate(graph.risks.items()):
            terms = self._passes.terms(risk, pass_number)
            terms = {fold: term for fold, term in terms.items() if fold not in of_policy_inputs}
            results = row if pass_number == self.output_pass else None
            if terms or results:
                steps.append(Step(pass_number, layout.RATE_RISK, number, duty=Duty(terms, results)))
        for after_pass, grouping, paired_fold in self.shared.accumulators.groupings:
            if after_pass == pass_number:
                duty = None
                if paired_fold:  # Its term reads two rows, and is worked out for each pair.
                    (term,) = paired_fold.terms.values()
                    duty = Duty({paired_fold: term})
                steps.append(Step(pass_number, layout.GROUP_ROWS, details=grouping, duty=duty))
        return steps

    def _policy_input_step(self, fold: Fold) -> Step:
        """Return the step in which the runtime itself fills the fold for an input of the policy."""
        shared = self.shared
        input_ = policy_input_of(fold)
        assert fold.conflict  # the failure when two rows disagree
        term_ops = in_order(op for term in fold.terms.values() for op in term)
        # A *site* is a place that can fail. These are for an unreadable cell of the input, and for
        # one of the column `risk`, which is `plan.kind`.
        sites = {op.data.cell_of: shared.sites[op.data] for op in term_ops if op.kind is Kind.FAIL}
        details = record(
            layout.POLICY_INPUT,
            states=shared.accumulators.states(fold).number,
            part=shared.fold_parts[fold],
            unreadable_site=sites[input_],
            unknown_risk_site=sites[self.plan.kind],
            conflict_site=shared.sites[fold.conflict],
        )
        kind = layout.READ_POLICY_INPUT
        return Step(fold.pass_number, kind, details=details, policy_input=input_)

    @property
    def groups_rows(self) -> bool:
        """Whether the rules link, rank or pair the rows within a policy."""
        return bool(self.shared.accumulators.groupings)

    def listing(self, step: Step, diagnostic: bool = False) -> Listing:
        """Return the listing by which a step rates rows, or if `diagnostic`, says why they fail."""
        with self._lock:
            if (step, diagnostic) not in self._listings:
                self._listings[step, diagnostic] = self._write_listing(step, diagnostic)
            return self._listings[step, diagnostic]

    @deep_recursion()
    def _write_listing(self, step: Step, diagnostic: bool) -> Listing:
        assert step.duty
        if diagnostic:
            return write_diagnosis(step.duty, self.shared)
        risk = self.risks[step.risk] if step.kind == layout.RATE_RISK else None
        # A row may have kept a costly value from an earlier pass, and then reads that instead.
        with_carried = self._passes.with_carried(risk, step.pass_number, step.duty.roots())
        return write_rating(step.duty, self.shared, with_carried)


def _inputs_of(duty: Duty) -> list[Input]:
    return [op.data for op in in_order(duty.roots()) if op.kind is Kind.INPUT]
