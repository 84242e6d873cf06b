"""What things are called changes nothing, even if it is `max`, `rank`, `status` or `premium`."""

import rater
from relations.cases import Case, assert_same, results, without


def test_names_do_not_matter(case, tmp_path):
    """The twin also keeps tables in CSV files and a workbook, where the case has them inline."""
    twin = Case(case.seed, tmp_path, plain=False)
    manual = rater.load(twin.generator.write(tmp_path / "manual"))
    plain = dict(zip(twin.generator.coverages, case.generator.coverages, strict=True))
    assert not set(twin.book.columns) & set(case.names.values())
    assert not set(plain) & set(plain.values())

    rows = results(manual, twin.book)
    renamed = [{plain.get(name, name): value for name, value in row.items()} for row in rows]
    # A reason names things.
    assert_same(without(renamed, "rating_reason"), without(case.results, "rating_reason"))
