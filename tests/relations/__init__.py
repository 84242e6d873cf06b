"""Tests by relation: two ways of saying one thing must give one result, whatever that result is.

Each test takes the random manuals of `generated`, changes the manual, the book or the policy in a
way that should not matter, and compares Rater with itself. Each also asserts that the change met
enough priced rows to show something. The books are too short to compile anything.

RATER_TEST_MANUALS sets how many manuals are generated, and RATER_TEST_SEED the first.
"""
