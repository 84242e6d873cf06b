"""The integer program, as `rater show --program` prints it."""


def test_each_op_is_printed_with_its_range(write_manual, cli):
    rules = "risk r { input x: decimal(2) in 1 .. 5  coverage c = round(x * 1.5, 1) + count(r) }"
    lines = [
        " ".join(line.split())
        for line in cli("show", write_manual(rules), "--program")[1].splitlines()
    ]
    assert lines[0] == "fold0, sum in pass 0, for each r:"
    # In hundredths up to 500; times 15; plus half of the divisor; over 100.
    for start, end in [
        ("multiply", "15 in 0 .. 7500"),
        ("add", "50 in 50 .. 7550"),
        ("divide", "100 in 0 .. 75"),
    ]:
        assert any(f"= {start} %" in line and line.endswith(end) for line in lines)
