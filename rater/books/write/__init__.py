"""Writes batches of rows to a file that appears whole or not at all, and in which text stays text.

Start at `write` in `formats.py`, which chooses the format by the file's ending. It writes CSV and
JSON Lines itself, and leaves Excel to `workbook.py` and Parquet to `parquet/`. `files.py` checks
the target and renames the finished file into place. Reports and saved manuals use that too.
"""
