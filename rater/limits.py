"""What a manual or a book may not exceed. docs/limits.md states the same figures."""

RULE_FILE_BYTES = 2_000_000
TABLE_FILE_BYTES = 100_000_000
TABLE_CELLS = 5_000_000
COLUMNS = 2_000
CELL_LENGTH = 32_767  # what an Excel cell holds
NESTING = 1_000
FORMULA_PARTS = 100_000
LAYERS = 100
INTERPOLATED_KEYS = 4
POLICY_PASSES = 50

NUMBER_DIGITS = 30
INPUT_WHOLE_DIGITS = 12
INPUT_DIGITS = 18
KEY_PLACES = 9
COVERAGE_PLACES = 6
AMOUNT_DIGITS = 17  # so that a row's total plus the policy's charges fits Decimal(18)
WORKING_DIGITS = 600

CACHE_BYTES = 100_000_000
