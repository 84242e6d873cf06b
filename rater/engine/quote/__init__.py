"""The integer program as Python, for quotes and small books."""
