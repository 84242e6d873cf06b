"""Writes files that appear whole, and in which text stays text."""
