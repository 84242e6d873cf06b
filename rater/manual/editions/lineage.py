"""Lists the editions that one edition is built from, in the order in which they are applied.

Each of those is a *layer*. First come the layers of the edition that it `extends`, then the
editions that it is `keeping`, and last the edition itself. What a kept edition itself keeps comes
just before it, but what it extends is left behind:

    edition tx-2025 extends cw-2025                    cw-2025, tx-2025
    edition tx-2026 extends cw-2026 keeping tx-2025    cw-2026, tx-2025, tx-2026
    edition tx-2027 extends cw-2027 keeping tx-2026    cw-2027, tx-2025, tx-2026, tx-2027

`layers.py` then merges them. A name that leads nowhere, or round in a circle, raises `ManualError`.
"""

from collections.abc import Sequence
from typing import NoReturn

from rater import limits
from rater.language.source import Problems, Span
from rater.language.syntax import Reference
from rater.manual.editions.folder import Edition


def layers_of(edition: Edition) -> list[Edition]:
    """Return an edition's layers, with the base first and the edition itself last."""
    if edition.base:  # A what-if made it in memory, over layers that are in hand.
        return [*edition.base, edition]
    layers: list[Edition] = []
    for extended in reversed(extends_chain(edition)):
        _add_changes([extended], layers)
    return layers


def extends_chain(edition: Edition) -> list[Edition]:
    """Return an edition, the one that it extends, the one that this extends, and so on."""
    chain = [edition]
    while reference := chain[-1].header.extended:
        parent = chain[-1].follow(reference)
        if parent in chain:
            circle = " extends ".join(layer.label for layer in [*chain, parent])
            _refuse(f"Editions cannot extend each other in a circle: {circle}.", reference.span)
        if len(chain) >= limits.LAYERS:
            _refuse(f"More than {limits.LAYERS} editions extend one another here.", reference.span)
        chain.append(parent)
    return chain


def kept_layers(layers: Sequence[Edition]) -> list[Edition]:
    """Return those of an edition's layers that are there by `keeping`, and not by `extends`."""
    if not any(layer.header.keeping for layer in layers):
        return []
    stored = [layer for layer in layers if not layer.base]
    extended = extends_chain(stored[-1])
    return [layer for layer in stored if layer not in extended]


def _add_changes(keepers: list[Edition], layers: list[Edition]) -> None:
    """Add to `layers` the last of the `keepers`, after whatever it keeps.

    Each of the `keepers` keeps the next. No edition is added twice, since a change such as
    `inherited * 1.1` would then be made twice. So if two kept editions both keep a third, that one
    is added once. But to name an edition whose changes are there already is an error.
    """
    edition = keepers[-1]
    for reference in edition.header.keeping:
        kept = edition.follow(reference)
        if kept in layers and len(keepers) > 1:
            continue
        _check_can_keep(kept, reference, keepers, layers)
        _add_changes([*keepers, kept], layers)
    layers.append(edition)


def _check_can_keep(
    kept: Edition, reference: Reference, keepers: list[Edition], layers: list[Edition]
) -> None:
    if kept in keepers or keepers[0] in extends_chain(kept):
        circle = " keeps ".join(keeper.label for keeper in [*keepers, kept])
        _refuse(f"An edition cannot keep one that is built on it: {circle}.", reference.span)
    if kept in layers:
        message = f"{keepers[0].label} has the changes of {kept.label} already. Name it only once."
        _refuse(message, reference.span)
    if len(layers) + len(keepers) >= limits.LAYERS:
        _refuse(f"More than {limits.LAYERS} editions build on one another here.", reference.span)


def _refuse(message: str, span: Span) -> NoReturn:
    problems = Problems()
    problems.add(message, span)
    raise problems.as_error()
