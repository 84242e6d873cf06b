"""Editions made in memory: tables as frames, changes as a layer, and that layer saved."""
