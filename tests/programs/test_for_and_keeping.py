"""The clauses `for` and `keeping`, and what `rater check` says of them."""

import pytest
from pet_program import RULES, total

import rater

BASE = """
edition cw
define fee = 10
policy { input state: code in ("TX", "OK", "KS")  input pets: integer = 1  input club: yes_no = no }
risk pet { coverage vet = fee + (if club then pets else 0) }
"""


@pytest.mark.parametrize(
    ("state", "edition"),
    [("TX", "tx-2026"), (" tx ", "tx-2026"), ("OK", "ok-2026"), ("ks", "plains-2025")],
)
def test_a_policy_gets_the_newest_edition_that_is_for_it(pets, state, edition):
    quote = rater.load(pets).quote({"state": state, "species": "dog"})
    assert (quote.manual, quote.total) == (f"pets@{edition}", total(edition, "dog"))


def test_a_named_edition_prices_only_those_it_is_for_and_a_base_prices_any(pets):
    policy = {"state": "OK", "species": "cat"}
    with pytest.raises(rater.Referred, match="only for state TX, and not OK"):
        rater.load(f"{pets}@tx-2026").quote(policy)
    assert rater.load(f"{pets}@cw-2026").quote(policy).total == 138  # 120 x 1.05 + 12
    assert set(rater.load(f"{pets}@plains-2025").sample(40)["state"]) == {"OK", "KS"}


def test_what_a_kept_edition_keeps_is_applied_once_and_in_order(manual_of):
    manual = manual_of(f"""{BASE}
        edition a extends cw  override define fee = inherited * 2
        edition b extends cw keeping a  override define fee = inherited + 1
        edition c extends cw keeping a  override define fee = inherited * 3
        edition cw2 extends cw  override define fee = 100
        edition tx effective 2025-01-01 extends cw2 keeping b, c for state is "TX"
        override define fee = inherited + 5""")
    quote = manual.quote({"state": "TX"})
    assert quote.total == (100 * 2 + 1) * 3 + 5
    assert "  keeps manual@a\n  extends manual@cw2\n" in quote.worksheet()


def test_a_company_inherits_the_for_of_the_bureau_edition(pets, manual_of):
    manual = manual_of(f"""
        edition 1 effective 2025-03-01 extends "{pets}"@tx-2025
        override define load = inherited * 2
        edition 2 effective 2026-03-01 extends "{pets}"@tx-2026 keeping 1""")
    assert manual.quote({"state": "TX", "species": "cat"}).total == 267  # 120 x 1.05 x 2 + 15
    with pytest.raises(rater.Referred, match="no edition of manual is for state OK"):
        manual.quote({"state": "OK", "species": "cat"})


def test_several_inputs_ranges_and_defaults(manual_of):
    manual = manual_of(f"""{BASE}
        policy {{ input plan: optional code }}
        edition all extends cw for state in ("TX", "OK")
        edition big effective 2025-01-01 extends all for state is "TX" and pets in 3 .. 9
        edition gold effective 2025-02-01 extends all for state is "OK" and plan is "gold"
        edition club effective 2025-03-01 extends all for club is yes""")

    def edition(**policy):
        return manual.quote(policy).manual.removeprefix("manual@")

    assert [edition(state="TX", pets=pets) for pets in (None, 2, 3, 9, 10)] == [
        "all", "all", "big", "big", "all"
    ]  # fmt: skip
    assert edition(state="OK", plan="Gold") == "gold"
    assert edition(state="OK", club="Y") == "club"  # The blank plan could change nothing.
    with pytest.raises(rater.Invalid, match="plan is blank"):
        edition(state="OK")
    with pytest.raises(rater.Invalid, match="pets 'many' is not allowed"):
        edition(state="TX", pets="many")


TX = 'edition tx effective 2025-01-01 extends cw for state is "TX"\n'


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ('edition a extends cw for state is "TX" or state is "OK"', "using only `is`, `in` and"),
        ('edition a extends cw for state is not "TX"', "using only `is`, `in` and"),
        ("edition a extends cw for pets > 1", "using only `is`, `in` and"),
        ("edition a extends cw for state is TX", "A code goes in double quotes"),
        ("edition a extends cw for pets is 1 and pets is 2", "compared twice"),
        ('edition a extends cw for stat is "TX"', "has no input stat. Did you mean state"),
        ("edition a extends cw for fee is 10", "has no input fee"),
        (f'{TX}edition a extends cw for state is "TZ"', "TZ"),
        ("edition a extends cw for pets in 9 .. 1", "backwards"),
        ("edition a keeping cw", "Name that one with `extends`"),
        (f"{TX}edition a effective 2026-01-01 extends cw keeping tz", "has no edition tz"),
        (f"{TX}edition a extends tx keeping tx", "has the changes of manual@tx already"),
        (f"{TX}edition a extends cw keeping b edition b extends cw keeping a", "built on it"),
        (
            f'{TX}edition b effective 2025-01-01 extends cw for state in ("OK", "tx")',
            "tx and b both start on 2025-01-01, and both are for state TX",
        ),
        (
            f"{TX}edition b effective 2024-12-01 renewals 2025-01-01 extends cw for club is yes",
            "start on 2025-01-01 for renewals",
        ),
        (
            f"{TX}define tax = 1 edition cw2 extends cw define tax = 2\n"
            "edition b effective 2026-01-01 extends cw2 keeping tx",
            "manual@b keeps this from manual@tx, and it does not fit",
        ),
        (
            'edition a extends cw for zone is 1 risk pet { input zone: code = "1" }',
            "Declare it in the `policy` block",
        ),
    ],
)
def test_what_is_refused(write_manual, cli, rules, message):
    folder = write_manual(BASE + rules)
    with pytest.raises(rater.ManualError, match=message):
        rater.load(folder)
    assert cli("check", folder)[0] == 2


def test_a_correction_may_start_on_the_same_day(manual_of):
    manual = manual_of(f"""{BASE}{TX}
        edition fix effective 2025-01-01 extends tx  override define fee = 11
        edition ok effective 2025-01-01 extends cw for state is "OK" """)
    assert manual.quote({"state": "TX"}).total == 11


def test_the_new_words_are_not_reserved(manual_of):
    manual = manual_of("""
        edition for  define keeping = 2
        risk for { input for: integer  coverage c = for * keeping }
        edition keeping extends for for for is 3""")
    assert manual.quote({"for": 3}).total == 6


def test_check_lists_what_kept_overrides_hide(write_manual, cli):
    later = """
        edition cw-2027 extends cw-2026
        override define fee = 12 cite "Only the page is new"
        override rows of base
          | species | rate |
          | cat     | 130  |
        edition tx-2027 effective 2027-03-01 extends cw-2027 keeping tx-2026"""
    status, output, _ = cli("check", write_manual(RULES + later), "--strict")
    assert status == 0
    assert [line for line in output.splitlines() if not line.startswith("manual@")] == [
        "  Kept from tx-2025, hiding a change in cw-2026: base [dog].",
        "  Kept from tx-2025, hiding a change in cw-2026: fee.",
    ]


def test_check_notes_a_removal_and_what_is_left_behind(write_manual, cli):
    status, output, _ = cli("check", write_manual(f"""{BASE} risk pet {{ coverage admin = 1 }}
        {TX}
        edition tx2 effective 2025-06-01 extends tx  risk pet {{ remove admin }}
        edition cw2 extends cw  risk pet {{ override coverage admin = 2 }}
        edition tx3 effective 2026-01-01 extends cw2 keeping tx2"""), "--strict")  # fmt: skip
    assert status == 0
    assert "hiding a change in cw2: the removal of admin of pet." in output
    assert "tx2 extends tx, whose changes are not kept" in output


def test_dated_siblings_without_a_for_get_a_note(write_manual, cli):
    folder = write_manual("""
        edition cw risk pet { coverage vet = 1 }
        edition tx effective 2025-03-01 extends cw
        edition ok effective 2025-04-01 extends cw""")
    status, output, _ = cli("check", folder, "--strict")
    assert status == 0
    assert "Note: tx and ok each extend cw and have no `for`" in output
