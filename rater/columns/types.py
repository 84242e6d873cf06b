"""A column of any polars type, in the few types that the engine reads."""

import polars as pl


def plain(series: pl.Series) -> pl.Series:
    """In a type that the runtime reads, and whose values print as the original's do."""
    dtype = series.dtype
    if dtype in (pl.String, pl.Int64, pl.Int32, pl.Float64, pl.Boolean, pl.Date, pl.Decimal):
        return series
    if dtype in (pl.Int8, pl.Int16, pl.UInt8, pl.UInt16):
        return series.cast(pl.Int32)
    if dtype == pl.UInt32:
        return series.cast(pl.Int64)
    if dtype == pl.Float32:  # a large one prints fewer digits than it holds
        large = series.is_finite() & (series.abs() >= 2**24) & (series.abs() < 1e30)
        exact = series.cast(pl.Int128, strict=False).cast(pl.String)
        return exact.zip_with(large.fill_null(False), series.cast(pl.String))
    if dtype == pl.Datetime:
        return series.dt.date()
    if dtype == pl.Binary:  # older Parquet files keep text so; anything else may be a GUID
        try:
            return series.cast(pl.String)
        except pl.exceptions.PolarsError:
            return series.bin.encode("hex")
    if dtype.is_numeric() or dtype in (pl.Categorical, pl.Enum, pl.Null):
        return series.cast(pl.String)
    return pl.Series(
        series.name, [None if v is None else str(v) for v in series.to_list()], pl.String
    )


def as_text(series: pl.Series) -> pl.Series:
    """A whole float loses its point: pandas makes floats of ids as soon as one is blank."""
    text = plain(series).cast(pl.String)
    return text.str.strip_suffix(".0") if series.dtype.is_float() else text


def cell_values(series: pl.Series) -> list[object]:
    if series.dtype == pl.Date:  # polars holds dates that Python cannot
        series = series.cast(pl.String)
    return series.to_list()
