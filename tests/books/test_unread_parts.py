"""What a book's name, index or padding holds is read or reported, and never passed over."""

from pathlib import Path

import pandas as pd
import polars as pl
import pyreadstat
import pytest
from clean_book import totals
from workers_comp import rate

import rater
from rater.books.read import formats, source
from rater.books.read.columnar.sas import Sas

pytestmark = pytest.mark.filterwarnings("error::rater.BookWarning")


@pytest.mark.parametrize("scheme", ["s3", "postgresql", "jdbc:postgresql", "https"])
@pytest.mark.parametrize("kind", [str, Path])
def test_an_address_is_refused_by_its_form(monkeypatch, scheme, kind):
    monkeypatch.setattr(formats, "Path", lambda _: pytest.fail("The name was taken for a path."))
    with pytest.raises(rater.BookError, match=f"{scheme}://... is an address.*export") as caught:
        rate(kind(f"{scheme}://user:secret@/book"))
    assert "secret" not in str(caught.value)


def test_an_input_in_a_pandas_index():
    table = pd.DataFrame({"class_code": ["0042"], "payroll": [400], "agent": ["Baker"]})
    with pytest.warns(rater.BookWarning, match="'class_code' as its index.*reset_index"):
        assert totals(rate(table.set_index("class_code"))) == ["1.00"]
    for quiet in (table.set_index("agent"), table.set_index("class_code", drop=False)):
        assert totals(rate(quiet)) == ["20.00"]


@pytest.mark.parametrize("version", [5, 8])
def test_a_transport_file_is_parsed_once(tmp_path, monkeypatch, version):
    monkeypatch.setattr(source, "BATCH_ROWS", 2)
    codes = ["a", None, None, None, "bcd", "e", "f", "g"]
    path = tmp_path / "book.xpt"
    pyreadstat.write_xport(pl.DataFrame({"code": codes}), path, file_format_version=version)
    book = Sas(source.BookFile(path, "book", ()))
    read = pyreadstat.read_xport
    parsed = []

    def counting(file, **options):
        values, metadata = read(file, **options)
        parsed.append(options.get("row_offset", 0) + len(values["code"]))
        return values, metadata

    monkeypatch.setattr(pyreadstat, "read_xport", counting)
    assert pl.concat(book.batches())["code"].to_list() == codes
    assert max(parsed) <= 3


def test_a_transport_file_that_ends_inside_a_row(tmp_path):
    path = tmp_path / "book.xpt"
    pyreadstat.write_xport(pl.DataFrame({"payroll": [400.0] * 20, "insured": "Baker"}), path)
    path.write_bytes(path.read_bytes()[:-80])
    with pytest.raises(rater.BookError, match="cut short"):
        rate(path)
