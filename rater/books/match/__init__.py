"""Matches a book's columns and codes to a manual's inputs."""
