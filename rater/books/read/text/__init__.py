"""Reads books that are stored as text, a block of whole lines at a time.

`compressed.py` unpacks a file if it is packed, and `lines.py` cuts its content into blocks. Two
sources read those: `jsonl.py` for JSON Lines, and `delimited.py` for CSV and its kin. The latter
gives each block to a fast parser (`regular.py`), or if that cannot be trusted with it, to Python's
csv module (`irregular.py`).
"""
