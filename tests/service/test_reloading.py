"""`--reload` and `--workers`. Most tests make the reloader look, rather than wait until it does."""

import os
import re
import shutil
import subprocess
import sys
from decimal import Decimal as D
from threading import Timer

import httpx
import openpyxl
import pytest
from ways import ROOT

from rater.service import reloading
from rater.service.reloading import Reloader

BUREAU = """
edition 1 effective 2024-01-01
table base[species] from "base.csv"
table load[species] from "loads.xlsx"
include "rules/pet.rater"
"""
PET = """
risk pet {
  input species: key of base
  coverage vet = base[species] * load[species] * factor
}
define factor = 1
"""
COMPANY = "edition 1 effective 2024-01-01 extends bureau@1\noverride define factor = 2\n"


def write_loads(folder, load):
    workbook = openpyxl.Workbook()
    workbook.active.append(["species", "load"])
    workbook.active.append(["cat", load])
    workbook.save(folder / "loads.xlsx")


@pytest.fixture
def bureau(write_manual):
    folder = write_manual(BUREAU, "bureau", base="species,rate\ncat,100\n")
    (folder / "rules").mkdir()
    (folder / "rules/pet.rater").write_text(PET)
    write_loads(folder, 3)
    return folder


@pytest.fixture
def company(write_manual, bureau):
    return write_manual(COMPANY, "company")


def settle(reloader):
    """Look often enough to find the files, see that they are still, and load them."""
    for _ in range(3):
        reloader.look()


def total(reloader, name="company"):
    settle(reloader)
    return reloader.catalog[name].newest.quoter.quote({"species": "cat"}).total


def test_every_file_that_is_read_is_noticed(bureau, company, caplog):
    caplog.set_level("INFO", "rater")
    reloader = Reloader([company])
    assert total(reloader) == 100 * 3 * 2 and not caplog.text
    (bureau / "base.csv").write_text("species,rate\ncat,110\n")
    assert total(reloader) == 110 * 3 * 2
    write_loads(bureau, 4)
    assert total(reloader) == 110 * 4 * 2
    (bureau / "rules/pet.rater").write_text(PET.replace("* factor", "* factor + 1"))
    assert total(reloader) == 110 * 4 * 2 + 1
    (company / "2.rater").write_text(
        "edition 2 effective 2024-06-01 extends 1\noverride define factor = 5"
    )
    assert total(reloader) == 110 * 4 * 5 + 1
    (company / "2.rater").unlink()
    assert total(reloader) == 110 * 4 * 2 + 1
    assert caplog.text.count("Reloaded company.") == 5


def test_a_bad_edit_leaves_the_last_good_manual(bureau, company, caplog):
    reloader = Reloader([company, bureau])
    (company / "rules.rater").write_text(COMPANY + 'override table load[species] from "extra.csv"')
    (bureau / "base.csv").write_text("species,rate\ncat,110\n")
    assert (total(reloader), total(reloader, "bureau")) == (600, 330)
    assert reloader.errors["bureau"] is None and "extra.csv" in reloader.errors["company"]
    assert caplog.text.count("company does not check") == 1 and "There is no file" in caplog.text
    (company / "extra.csv").write_text("species,load\ncat,3\n")  # it had only been looked for
    assert total(reloader) == 660 and reloader.errors["company"] is None


def test_a_file_that_is_still_being_written_is_not_loaded(bureau, company):
    reloader = Reloader([company])
    settle(reloader)
    served = reloader.catalog["company"]
    for rate in ("1", "12", "120"):
        (bureau / "base.csv").write_text(f"species,rate\ncat,{rate}")
        reloader.look()
        assert reloader.catalog["company"] is served
    assert total(reloader) == 720


def test_an_edit_during_a_load_is_not_missed(bureau, company, monkeypatch):
    reloader = Reloader([company])
    load_catalog = reloading.load_catalog

    def load_and_edit(sources):
        monkeypatch.undo()
        catalog = load_catalog(sources)
        (bureau / "base.csv").write_text("species,rate\ncat,1200\n")
        return catalog

    monkeypatch.setattr(reloading, "load_catalog", load_and_edit)
    assert total(reloader) == 7200


def test_a_manual_to_extend_may_arrive_later(bureau, company, monkeypatch):
    monkeypatch.setattr(reloading, "_LOOKS_BETWEEN_RETRIES", 2)
    reloader = Reloader([company])
    (company / "rules.rater").write_text(COMPANY.replace("bureau", "other").replace("= 2", "= 7"))
    assert total(reloader) == 600 and reloader.errors["company"]
    shutil.copytree(bureau, bureau.with_name("other"))
    assert total(reloader) == 2100


def test_a_lost_folder_is_not_replaced_by_a_shipped_manual(write_manual, tmp_path, monkeypatch):
    assert (ROOT / "manuals/ar-personal-auto").is_dir()
    rules = "risk pet {\n input species: code\n coverage vet = 5\n}"
    folder = write_manual(rules, "ar-personal-auto")
    monkeypatch.chdir(tmp_path)
    reloader = Reloader(["ar-personal-auto"])
    shutil.rmtree(folder)
    assert total(reloader, "ar-personal-auto") == 5 and reloader.errors["ar-personal-auto"]


def test_each_worker_follows_edits(bureau, company):
    options = ["--port", "0", "--reload", "--workers", "2"]
    command = [sys.executable, "-m", "rater", "serve", company, *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    environment = {name: value for name, value in os.environ.items() if name != "RATER_TOKEN"}

    def wait_until_both_say(pattern):
        lines = (line for line in process.stdout if pattern in line)
        assert next(lines) and next(lines)

    def totals():
        policy = {"species": "cat"}  # Each request has its own connection, to either worker.
        answers = [client.post("/manuals/company/quote", json=policy).json() for _ in range(10)]
        return {D(str(answer["total"])) for answer in answers}

    with subprocess.Popen(command, env=environment, **pipes) as process:
        watchdog = Timer(60, process.terminate)  # so that a line that never comes fails the test
        watchdog.start()
        try:
            url = re.search(r"http://[\d.:]+", process.stdout.readline())[0]
            headers = {"Connection": "close"}
            with httpx.Client(base_url=url, headers=headers, timeout=60, trust_env=False) as client:
                assert totals() == {600}
                (bureau / "base.csv").write_text("species,rate\ncat,5")
                wait_until_both_say("Reloaded")
                assert totals() == {30}
                (bureau / "base.csv").unlink()
                wait_until_both_say("does not check")
                assert totals() == {30}
                assert "base.csv" in client.get("/manuals").json()["manuals"][0]["reload_error"]
        finally:
            watchdog.cancel()
            process.terminate()
        # The output ends only when the workers, who share it, have ended too.
        assert "Traceback" not in process.communicate(timeout=20)[0]


def test_there_must_be_a_worker(company, cli):
    status, _, notes = cli("serve", company, "--workers", 0)
    assert status == 2 and "--workers is 1 or more" in notes
