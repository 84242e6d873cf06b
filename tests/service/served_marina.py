"""What the tests of the service and of its page share: a manual, a policy and a live server.

The manual insures boats. It has two editions, and a claim stands inside the boat that it names. Its
titles and citations hold markup, which the page must show as plain text.
"""

import re
from contextlib import contextmanager
from threading import Thread

from ways import ROOT

from rater.service.server import listen, server_for

RULES = """
edition 2024 effective 2024-01-01 renewals 2024-03-01
table hull_rate[hull]  cite "Rule <i>1</i>"
  | hull  | rate |
  | wood  | 0.03 |
  | steel | 0.02 |
  | foil  | refer |
policy {
  input start: date  title "Start"
  charge levy = 1.10  title "Levy"
}
risk boat title "Boat" {
  input name: code  title "Name <img src=x>"
  input hull: key of hull_rate  title "Hull"
  input worth: optional decimal(2) in 0 ..  title "Worth"
  define paid = sum(cost of claim when vessel is this.name)
  coverage damage when worth given = round(worth * hull_rate[hull] * load + paid * 10%, 2)
    title "Damage <b>cover</b>"
  define load = 1
  output called = name  title "Called"
}
risk claim title "Claim" {
  input vessel: key of boat.name
  input cost: decimal(2) in 0 ..  title "Cost"
}

edition 2025 effective 2025-01-01 renewals 2025-03-01 extends 2024
risk boat {
  input racing: yes_no = no  title "Racing"
  override define load = if racing then 15001 else 1.5
}
"""
POLICY = {
    "start": "2025-05-01",
    "boat": [
        {"name": "Tern", "hull": "wood", "worth": 10000, "claim": [{"cost": 55.5}, {"cost": 20}]},
        {"name": "Auk", "hull": "steel", "worth": 5000},
    ],
}
# 10000 x 0.03 + 7.55 + 5000 x 0.02, and in 2025 the first and the last of those times 1.5.
TOTALS = {"2024": "407.55", "2025": "607.55"}

# A program for two states, whose editions differ in the range of an input.
MOORINGS = """
edition base
define rate = 10
policy { input state: code  title "State" }
risk berth title "Berth" {
  input feet: integer in 1 .. 60  title "Feet"
  coverage dock = feet * rate
}
edition me-1 effective 2024-01-01 extends base for state is "ME"
edition fl-1 effective 2024-01-01 extends base for state is "FL"
override define rate = 20
risk berth { override input feet: integer in 1 .. 200  title "Feet" }
edition fl-2 effective 2025-01-01 extends fl-1
override define rate = 30
"""


def documented_file(page, name):
    """Return the text of the block that a page in docs/ gives as a file of some name."""
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.search(rf"file={re.escape(name)}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)[1]


@contextmanager
def serving(app):
    """Serve an app on a free loopback port while the block runs, and yield that port."""
    server = server_for(app)
    with listen("127.0.0.1", 0) as listener:
        thread = Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield listener.getsockname()[1]
        finally:
            server.should_exit = True
            thread.join()
