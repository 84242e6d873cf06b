"""One example of each command, which ends its `--help`.

An example is a sentence that says what it does, and then a command with the start of its output.
The same text goes into docs/reference/commands.md, where the tests run it. The `book.csv` that some
of them read is on that page: two cars, with the premium that was billed for each.
"""

EXAMPLES = {
    "rate": """\
Rate a book under the newest edition, and write it with its premiums to a workbook.

$ rater rate ar-personal-auto book.csv -o rated.xlsx
Rated 2 of 2 rows under ar-personal-auto@2008-05.
""",
    "quote": """\
Price bodily injury, at the limit 25/50, for one car in territory 21.

$ rater quote ar-personal-auto territory=21 bi_limit=25/50
ar-personal-auto@2008-05
  bi     194.00
  total  194.00
""",
    "check": """\
Check one edition, and fail if it has so much as a warning.

$ rater check example-personal-auto@2008-07 --strict
example-personal-auto@2008-07: ok. ...
""",
    "show": """\
Print one table, as Rater understood it.

$ rater show ar-personal-auto --table bi_factor
  25/50   1.00
  50/100  1.23
  ...
""",
    "sample": """\
Make a book of 100 rows, to try the other commands on.

$ rater sample ar-personal-auto --rows 100 -o sample.csv
Wrote 100 synthetic rows to sample.csv.
""",
    "new": """\
Start a company's manual, in the folder `ours`, on top of a bureau's edition.

$ rater new ours --extends ar-personal-auto@2008-05
Wrote ours...
""",
    "reconcile": """\
Compare the column `billed` with the manual's premiums, and write a report.

$ rater reconcile ar-personal-auto book.csv --charged billed -o audit.html
Reconciliation...
""",
    "diff": """\
List what the edition 2008-05 changed.

$ rater diff ar-personal-auto@2007-07 ar-personal-auto@2008-05
ar-personal-auto@2007-07 to ar-personal-auto@2008-05
...
""",
    "impact": """\
Measure the change from one edition to the next, and write a report.

$ rater impact ar-personal-auto@2007-07 ar-personal-auto@2008-05 book.csv -o impact.html
  Overall change   +2.5%
  Old premium     650.00
  New premium     666.00
""",
    "pages": """\
Print the newest edition, and mark what differs from the one before.

$ rater pages ar-personal-auto --against ar-personal-auto@2007-07 -o pages.html
Wrote pages.html...
""",
    "solve": """\
Scale the liability base rates so that the book's premium doubles, and save that edition.

$ rater solve ar-personal-auto ar-personal-auto book.csv --target 100 --adjust liability_base -o up
Wrote the edition up.
""",
    "revise": """\
Work through the shipped Arkansas review, and write its edition and exhibits to a folder.

$ rater revise ar-personal-auto/reviews/2008-05 -o revised
Wrote ...
""",
    "serve": """\
Quote over HTTP, with a page for underwriters at http://127.0.0.1:8000/. Ctrl+C stops it.

$ rater serve ar-personal-auto --port 8000
""",
}
