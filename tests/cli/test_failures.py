"""A command that cannot go on names the cause, and prints no traceback."""

import rater


def test_a_policy_that_is_not_text(cli, book):
    path = book(b"\x89PNG\0\0\1", "policy.json")
    status, _, notes = cli("quote", "ar-personal-auto", path)
    assert status == 2
    assert f"{path} is not text" in notes


def test_running_out_of_memory(cli, monkeypatch):
    def exhaust(*args, **options):
        raise MemoryError

    monkeypatch.setattr(rater.Manual, "quote", exhaust)
    status, _, notes = cli("quote", "ar-personal-auto", "territory=21")
    assert (status, notes) == (2, "rater quote stopped: out of memory.\n")
