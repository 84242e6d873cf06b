"""Checks the op graph, as `rater show --ops` prints it."""

RULES = "risk r { input x: decimal(2) in 1 .. 5  coverage c = round(x * 1.5, 1) + count(r) }"


def test_each_op_is_printed_with_its_range(write_manual, cli):
    printed = cli("show", write_manual(RULES), "--ops")[1]
    lines = [" ".join(line.split()) for line in printed.splitlines()]

    def has_op(kind, ending):
        return any(f"= {kind} %" in line and line.endswith(ending) for line in lines)

    assert lines[0] == "fold0, sum in pass 0, for each r:"
    # x is at most 500 hundredths. Rounding half up adds half of the divisor before it divides.
    assert has_op("multiply", "15 in 0 .. 7500")
    assert has_op("add", "50 in 50 .. 7550")
    assert has_op("divide", "100 in 0 .. 75")


def test_program_is_another_name_for_ops(write_manual, cli):
    manual = write_manual(RULES)
    printed = cli("show", manual, "--program")[1]
    assert printed.startswith("fold0, sum in pass 0")
    assert printed == cli("show", manual, "--ops")[1]
