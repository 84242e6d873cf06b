"""A synthetic book for any manual."""

from rater.books.sample.sampler import Sampler

__all__ = ["Sampler"]
