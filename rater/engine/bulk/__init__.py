"""Rates columns with compiled kernels. Other packages import only what is named here."""

from rater.engine.bulk.driver import Bulk
from rater.engine.bulk.encodings import EncodedColumn, encode_column
from rater.engine.bulk.labels import may_hold
from rater.engine.bulk.policies import Policies

__all__ = ["Bulk", "EncodedColumn", "Policies", "encode_column", "may_hold"]
