"""Reads books that are stored as text, a block of whole lines at a time.

`compressed.py` unpacks a file if it is packed, and `lines.py` cuts its content into blocks.
`delimited.py` reads those as CSV and its kin. It gives each block to a fast parser (`regular.py`),
or if that cannot be trusted with it, to Python's csv module (`irregular.py`). `jsonl.py` parses
JSON, a line at a time, or an element at a time as `json_values.py` cuts them from an array.
"""
