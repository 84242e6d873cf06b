"""A manual from the cache is the manual that is on the disk, whatever has happened to either."""

import os
import pickle
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

import rater
from rater import storage
from rater.api import engine_of
from rater.manual import stages
from rater.manual.cache import packed_table
from rater.manual.check import check, check_together
from rater.manual.editions import files
from rater.manual.editions.folder import find_folder, shipped_names
from rater.manual.tables import read

RULES = """edition 1 effective 2024-01-01
table base[species] from "base.csv"
risk pet {
  input species: code
  coverage vet = base[species] * 2
}
"""
BASE = "species,rate\ncat,100\ndog,150\n"
CAT = {"species": "cat"}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RATER_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache/compiled"


@pytest.fixture
def work(monkeypatch):
    """Lists the editions that are checked and the tables that are read, as `1` and `base`."""
    done = []
    check_reusing_tables = stages.check_reusing_tables
    read_rows = read._read_rows

    def checking(merged, *arguments):
        done.append(merged.layers[-1].name)
        return check_reusing_tables(merged, *arguments)

    def reading(entry, *arguments):
        done.append(entry.name)
        return read_rows(entry, *arguments)

    monkeypatch.setattr(stages, "check_reusing_tables", checking)
    monkeypatch.setattr(read, "_read_rows", reading)
    return done


@pytest.fixture
def pets(write_manual):
    """A manual that is in the cache. A cat costs 100 * 2."""
    folder = write_manual(RULES, name="pets", base=BASE)
    assert premium(folder) == 200
    return folder


def premium(folder, policy=CAT):
    return rater.load(folder).quote(policy).total


def edit(path, old, new):
    """Replace some text, and put the file's date back, as a copy that keeps dates would."""
    before = path.stat()
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def warnings_of(folder):
    return [str(warning) for warning in check(find_folder(str(folder)).edition(None)).warnings]


def test_an_unchanged_manual_is_not_checked_again(pets, work, monkeypatch):
    monkeypatch.setattr("rater.engine.integers.lower.lower", None)
    monkeypatch.setattr("rater.engine.engine.Compiled", None)
    (pets / "base.csv").write_text(BASE)
    (pets / "rated.csv").write_text("no part of the manual")
    assert premium(pets) == 200
    assert work == []


def test_an_edited_table_is_read_again(pets):
    edit(pets / "base.csv", "100", "101")
    assert premium(pets) == 202
    edit(pets / "base.csv", "101", "100")
    assert premium(pets) == 200


def test_an_edited_rule_reads_no_table_again(pets, work):
    edit(pets / "rules.rater", "* 2", "* 3")
    edit(pets / "rules.rater", "table base", "# This moves the table down a line.\ntable base")
    assert premium(pets) == 300
    assert work == ["1"]


def test_an_edited_declaration_reads_its_table_again(pets):
    edit(pets / "rules.rater", '"base.csv"', '"base.csv" "100" means 7')
    assert premium(pets) == 14


def test_a_deleted_table_is_an_error(pets):
    (pets / "base.csv").unlink()
    with pytest.raises(rater.ManualError, match="There is no file"):
        rater.load(pets)


def test_an_edited_workbook_is_read_again(write_manual):
    folder = write_manual(RULES.replace("base.csv", "base.xlsx"))
    workbook = openpyxl.Workbook()
    workbook.active.append(["species", "rate"])
    workbook.active.append(["cat", 100.125])
    workbook.save(folder / "base.xlsx")
    assert premium(folder) == Decimal("200.25")
    workbook.active["B2"].number_format = "0.0"  # The cells stay as they are.
    workbook.save(folder / "base.xlsx")
    assert "with fewer places" in warnings_of(folder)[0]


def test_an_edited_include_or_file_of_examples_is_read_again(write_manual, cli):
    rules = (
        RULES.replace("* 2", "* load") + 'include "rules/load.rater"\nexample "all" from "e.csv"'
    )
    folder = write_manual(rules, base=BASE, e="species,vet\ncat,200\n")
    (folder / "rules").mkdir()
    (folder / "rules/load.rater").write_text("define load = 2")
    assert cli("check", folder)[0] == 0
    edit(folder / "e.csv", "200", "300")
    assert cli("check", folder)[0] == 2
    edit(folder / "rules/load.rater", "2", "3")
    assert cli("check", folder)[0] == 0


def test_an_edition_may_come_and_go(pets):
    new = 'edition 2 effective 2024-02-01 extends 1\noverride table base[species] from "new.csv"'
    (pets / "2.rater").write_text(new)
    (pets / "new.csv").write_text(BASE.replace("100", "120"))
    assert premium(pets) == 240
    (pets / "2.rater").unlink()
    assert premium(pets) == 200


def test_a_lint_sees_a_new_file_or_another_edition(pets):
    (pets / "rules").mkdir()
    (pets / "rules/fees.rater").write_text("define fee = 1")
    assert "No edition reads this file" in warnings_of(pets)[0]
    (pets / "rules/fees.rater").unlink()
    assert warnings_of(pets) == []
    # An edition that no date chooses is excused if another extends it.
    (pets / "2.rater").write_text("edition 2 extends 1")
    assert check(find_folder(str(pets)).edition("2")).warnings
    (pets / "3.rater").write_text("edition 3 effective 2025-01-01 extends 2")
    assert not check(find_folder(str(pets)).edition("2")).warnings


def test_an_extended_manual_is_watched_too(pets, write_manual):
    company = write_manual("edition a extends pets@1", name="company")
    assert premium(company) == 200
    edit(pets / "base.csv", "100", "110")
    assert premium(company) == 220
    edit(pets / "rules.rater", "* 2", "* 4")
    assert premium(company) == 440


def test_a_new_folder_takes_the_place_of_a_shipped_manual(write_manual):
    company = write_manual("edition a extends ar-personal-auto@2008-05", name="company")
    assert "bi" in check(find_folder(str(company)).edition(None)).coverages
    write_manual(RULES.replace("edition 1", "edition 2008-05"), name="ar-personal-auto", base=BASE)
    assert premium(company) == 200


@pytest.mark.skipif(os.name != "posix", reason="needs links")
def test_a_link_is_followed_again(pets, tmp_path):
    (pets / "base.csv").rename(tmp_path / "outside.csv")
    (pets / "base.csv").symlink_to(tmp_path / "outside.csv")
    with pytest.raises(rater.ManualError, match="outside the manual's folder"):
        rater.load(pets)


@pytest.mark.parametrize("is_put_back", [False, True])
def test_a_file_that_changes_as_it_is_read_leaves_nothing_behind(
    write_manual, monkeypatch, is_put_back
):
    folder = write_manual(RULES, base=BASE)
    rates = ["900", "800"]
    read_with = files.Files._read_with

    def reading_another_version(self, reader, relative, most_bytes):
        if relative != "base.csv":
            return read_with(self, reader, relative, most_bytes)
        (folder / relative).write_text(BASE.replace("100", rates.pop()))
        text = read_with(self, reader, relative, most_bytes)
        (folder / relative).write_text(BASE if is_put_back else BASE.replace("100", "500"))
        os.utime(folder / relative, (1, 1))  # The clock may not have ticked since the first write.
        return text

    with monkeypatch.context() as patch:
        patch.setattr(files.Files, "_read_with", reading_another_version)
        assert [premium(folder), premium(folder)] == [1600, 1800]
    assert premium(folder) == (200 if is_put_back else 1000)


def test_a_table_is_not_reused_for_lookups_of_another_type(write_manual):
    folder = write_manual(
        """
        table base[size] from "base.csv"
        risk pet {
          input size: integer
          coverage vet = base[size]
        }
        edition 2 extends 1
        override rows of base from "new.csv"
        """,
        base="size,rate\n10,100\n",
        new="size,rate\n1E1,120\n",
    )
    for type_, expected in [("integer", 120), ("code", 100), ("integer", 120)]:
        rules = (folder / "rules.rater").read_text().replace("size: code", "size: integer")
        (folder / "rules.rater").write_text(rules.replace("size: integer", f"size: {type_}"))
        # As a number the row 1E1 replaces the row 10, and as a code it is another row.
        assert check(find_folder(str(folder)).edition("2")).tables["base"].rows[0].cells == [
            expected
        ]


@pytest.mark.parametrize(
    "table, line",
    [
        ('table base[species] from "base.csv" "free" means 0', 2),
        ("table base[species]\n|species|rate|\n|cat|2%|\n|dog|4%|\n|horse|5.1|", 6),
    ],
)
def test_a_warning_moves_with_its_table(write_manual, table, line):
    folder = write_manual(RULES.replace(RULES.splitlines()[1], table), base=BASE)
    assert f"rules.rater:{line}:" in warnings_of(folder)[0]
    edit(folder / "rules.rater", "table base", "\ntable base")
    assert f"rules.rater:{line + 1}:" in warnings_of(folder)[0]


def test_warnings_are_given_again_and_name_the_folder_as_it_is_called(
    write_manual, tmp_path, monkeypatch, work
):
    folder = write_manual(RULES, name="pets", base="species,rate\ncat,2%\ndog,4%\nhorse,5.1\n")
    for _ in range(2):
        with pytest.warns(rater.ManualWarning, match="1 warning"):
            rater.load(folder)
    assert work == ["1", "base"]
    copy = shutil.copytree(folder, tmp_path / "elsewhere/pets")
    monkeypatch.chdir(tmp_path)
    for name in (folder, copy, Path("pets")):
        assert warnings_of(name)[0].startswith(f"{name / 'base.csv'}:4:")


def test_a_large_tables_warnings_follow_its_cells_and_its_lookups(write_manual):
    rows = "".join(f"s{number},A,1.{number % 9}\n" for number in range(120))
    folder = write_manual(
        """
        table base[state, class] from "base.csv"
        risk pet {
          input state: code
          input class: code
          coverage vet = base[state, class]
        }
        """,
        base=f"state,class,rate\n{rows}all other,B,2\nall other,all other,3\n",
    )
    for load in ("* 2", "* 3"):
        edit(folder / "rules.rater", "= base[state, class]", f"= base[state, class] {load}")
        assert ["skips this row" in warning for warning in warnings_of(folder)] == [True]
    edit(folder / "rules.rater", "= base[state, class]", '= base["zz", class]')
    edit(folder / "rules.rater", "input state: code", "")
    assert warnings_of(folder) == []
    edit(folder / "base.csv", "s5,A,1.5", "s5,A,150")
    assert "150 is far larger" in warnings_of(folder)[0]


def test_a_cached_manuals_files_are_not_written_over(pets):
    with pytest.raises(rater.BookError):
        rater.load(pets).rate_to(pets / "base.csv", [CAT])
    assert set(engine_of(rater.load(pets)).plan.files) == {pets / "rules.rater", pets / "base.csv"}


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"\x80\x04.")])
def test_any_file_of_the_cache_may_be_damaged_or_lost(pets, cache, damage):
    stored = list(cache.iterdir())
    assert len(stored) >= 6  # rules, table, its record, plan, op graph and function
    for path in stored:
        damage(path)
        assert premium(pets) == 200


def test_rows_are_unpacked_only_when_they_are_needed(pets, monkeypatch):
    manual = rater.load(pets)
    with monkeypatch.context() as patch:
        patch.setattr(packed_table, "unpack", None)
        quote = manual.quote(CAT)
    assert quote.total == 200
    assert pickle.loads(pickle.dumps(rater.load(pets))).quote(CAT).total == 200
    with pytest.raises(rater.Referred, match="which has cat and dog"):
        rater.load(pets).quote({"species": "eel"})
    trial = rater.load(pets).what_if(tables={"base": {"species": ["cat", "dog"], "rate": [5, 150]}})
    assert trial.quote(CAT).total == 10


def test_editions_share_a_table(pets, work):
    (pets / "2.rater").write_text("edition 2 effective 2024-02-01 extends 1")
    for _ in range(2):
        first, second = check_together(find_folder(str(pets)).editions.values())
        assert first.value.tables["base"] is second.value.tables["base"]
    assert sorted(work) == ["1", "2"]


@pytest.mark.parametrize("name", shipped_names())
def test_all_of_a_shipped_manual_can_be_stored(name, monkeypatch):
    """What cannot be packed is silently made afresh at every load, so only this would notice."""
    monkeypatch.undo()  # The usual cache may have it already.
    one_edition = f"{name}@wy-2026" if find_folder(name).is_program else name
    engine = engine_of(rater.load(one_edition))
    engine.new_quoter()
    assert engine._kept_graph.has("function for quotes")


def test_only_the_recorder_reaches_the_disk():
    """The cache would not know of a file that checking read in any other way."""
    package = Path(storage.__file__).parent / "manual"
    ways = ("open(", ".read_bytes(", ".read_text(", ".iterdir(", "glob(", ".is_file(", ".exists(")
    modules = {
        path.relative_to(package).as_posix()
        for path in package.rglob("*.py")
        if any(way in path.read_text("utf-8") for way in ways)
    }
    in_the_key = {"editions/folder.py", "editions/unread.py"}
    given_a_path_by_the_recorder = {"tables/workbook.py"}
    assert modules == {"editions/files.py", *in_the_key, *given_a_path_by_the_recorder}


def test_the_key_covers_raters_source_and_python(tmp_path, monkeypatch):
    module = tmp_path / "rater/manual/module.py"
    module.parent.mkdir(parents=True)
    module.write_text("RATE = 1")
    grammar = tmp_path / "manual.lark"
    grammar.write_text("start: a")
    monkeypatch.setattr(storage, "_PACKAGE", tmp_path / "rater")
    monkeypatch.setattr(storage, "GRAMMAR", grammar)
    versions = [storage._code_version()]
    for change in (
        lambda: module.write_text("RATE = 22"),
        lambda: grammar.write_text("start: bb"),
        lambda: module.with_name("new.py").touch(),
        lambda: monkeypatch.setattr(sys, "version", "4.0"),
    ):
        change()
        versions.append(storage._code_version())
    assert len(set(versions)) == 5


def test_another_rater_uses_nothing_that_this_one_stored(pets, work, monkeypatch):
    monkeypatch.setattr(storage, "CODE_VERSION", b"edited")
    assert premium(pets) == 200
    assert work == ["1", "base"]


def test_another_process_quotes_without_the_type_checker(pets):
    script = (
        "import rater, sys\n"
        "print(rater.load(sys.argv[1]).quote({'species': 'dog'}).total)\n"
        "slow = {'lark', 'rater.manual.resolve.resolver', 'rater.engine.integers.lower'}\n"
        "print(slow & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, pets]
    assert subprocess.check_output(command, text=True).split() == ["300.00", "set()"]
