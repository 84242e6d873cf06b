"""The checks that the sides of a race give the same premiums, without which a ratio means nothing.

Each takes rated books as polars frames, in the order of the race's sides.
"""

import polars as pl

ONE_CENT = 0.0101  # with room for a float's error


def same_premiums(rated, peer, names=None):
    """Check that a peer gives each of Rater's amounts to within a cent, as peers use floats.

    The amounts are the decimal columns, unless `names` lists them.
    """
    names = names or _amount_names(rated)
    assert "total" in names
    assert rated["total"].null_count() == 0
    for name in names:
        ours = rated[name].cast(pl.Float64)
        theirs = peer[name].cast(pl.Float64)
        assert ours.is_null().equals(theirs.is_null()), name
        assert _largest_difference(ours, theirs) <= ONE_CENT, name


def same_households(rated, *peers):
    """Check that each peer gives every amount of a household to the very cent, and every output."""
    for peer in peers:
        same_premiums(rated, peer)
        for name in _amount_names(rated):
            assert _largest_difference(rated[name].cast(pl.Float64), peer[name]) < 1e-6, name
        for name in ("rated_driver", "class_code", "underwriting_tier"):
            assert rated[name].cast(pl.String).equals(peer[name].cast(pl.String)), name


def same_totals(first, *others):
    """Check that several of Rater's own ratings rate every row, and give equal totals."""
    assert first["total"].null_count() == 0
    assert all(other["total"].equals(first["total"]) for other in others)


def _amount_names(rated):
    return rated.select(pl.selectors.decimal()).columns


def _largest_difference(ours, theirs):
    return (ours - theirs).abs().max() or 0  # a coverage that no row buys has no maximum
