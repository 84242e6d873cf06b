"""The sizes that a manual, a book or a request to the service may not exceed.

The limits keep a mistaken or hostile input from taking unbounded time or memory, and they keep
numbers within what the engine holds exactly. This module only names them. Each is enforced where
the thing is read or checked, and a refusal gives the figure. docs/reference/limits.md states the
same figures, and a test fails if it lacks one.
"""

# Files and tables
RULE_FILE_BYTES = 2_000_000
TABLE_FILE_BYTES = 100_000_000
TABLE_CELLS = 5_000_000  # in one table's file
COLUMNS = 2_000  # of a table or a book
CELL_LENGTH = 32_767  # characters, which is what an Excel cell holds

# One nested policy
POLICY_BYTES = 16_777_216  # of its JSON in a book, which is also the limit on a line
POLICY_ROWS = 100_000  # in a book's record, at all depths
POLICY_DEPTH = 50  # levels of rows inside rows

# Rules
NESTING = 1_000  # the depth of a formula, counting that of the named formulas that it uses
# The numbers, names and operations in all of a manual's formulas. Those of a function
# count again wherever it is written out in place of a call.
FORMULA_PARTS = 100_000
LAYERS = 100  # editions that extend one another in a chain
INTERPOLATED_KEYS = 4  # in one table
LISTED_CODES = 100_000  # codes that the ranges in one table cell stand for: 100-199 is 100 codes
JOINED_CODES = 100_000  # codes that one `join` can give: 200 primaries and 50 secondaries is 10,000
FIRST_MATCH_CASES = 1_000_000  # ways in which the rows of a `first match` table combine
POLICY_PASSES = 50  # trips over a policy's rows; a sum that uses another sum needs one more
# The rows of a policy that are compared pair by pair, as by the condition `age > this.age`.
PAIRED_ROWS = 1_000

# Numbers. "Places" are digits after the decimal point.
NUMBER_DIGITS = 30  # on either side of the point, in a number as it is written
INPUT_WHOLE_DIGITS = 12  # before the point, in an input
INPUT_DIGITS = 18  # in all, in an input or a table's column
KEY_PLACES = 9  # of an input, an output, or a value that is looked up in a table
COVERAGE_PLACES = 6  # of a coverage's premium
# The digits of a premium or a total, with its places. A row's total plus the policy's taxes and
# fees must still fit a column of 18 digits.
AMOUNT_DIGITS = 17
WORKING_DIGITS = 600  # of any value on the way to a premium
REAL_DIGITS = 15  # before the point, in a power or a root once it is rounded
EXPONENT = 10_000  # how far from zero the argument of `exp` may be

# Requests to the service
REQUEST_BYTES = 1_000_000  # of the body
REQUEST_DEPTH = 32  # JSON lists and objects inside one another
REQUEST_ROWS = 1_000  # JSON objects inside the outermost list or object
BATCH_POLICIES = 10_000  # in one request for many quotes; each is also held to the three above
BATCH_BYTES = 10_000_000  # of that request's body

# The cache on disk. Past this size, the files that were used longest ago are deleted.
CACHE_BYTES = 500_000_000
