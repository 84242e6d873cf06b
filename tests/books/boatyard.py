"""A small manual for marinas, with rows three deep, for the tests of nested and related books.

A dock pays 10 for each slip. A boat pays its length times its rate, less 5 if its dock is guarded,
plus a tenth of its claims, plus 7 if its skipper is a novice and 3 if its owner is. Each policy
pays a fee of 20, or 15 if it is a member.
"""

RULES = """
policy {
  input member: yes_no = no
  coverage fee = if member then 15 else 20
}
risk dock {
  input dock_id: code
  input slips: integer in 1 .. 9 = 1
  input guarded: yes_no = no
  coverage pier = 10 * slips
}
risk boat {
  input boat_id: code
  input berth: optional key of dock.dock_id
  input owner: optional key of person.person_id
  input skipper: optional key of person.person_id
  input length: integer in 1 .. 99 = 10
  input rate: decimal(3) in 0 .. 9 = 2
  define losses = sum(paid of claim when vessel is this.boat_id)
  define guard = if berth given and berth.guarded then 5 else 0
  define crew = (if skipper given and skipper.novice then 7 else 0)
    + (if owner given and owner.novice then 3 else 0)
  coverage hull = round(length * rate - guard + losses * 10% + crew, 2)
}
risk claim {
  input vessel: key of boat.boat_id
  input paid: decimal(2) in 0 .. 9999 = 100
  input rate: decimal(3) in 0 .. 9 = 0
  coverage handling = round(rate, 2)
}
risk person {
  input person_id: code
  input novice: yes_no = no
}
"""


def outcomes(rated):
    """Return each row's total, or else its reason."""
    return [
        reason if total is None else total
        for total, reason in rated["total", "rating_reason"].rows()
    ]
