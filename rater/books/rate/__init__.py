"""Rates a book's rows, in batches of whole policies."""
