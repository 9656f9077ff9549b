"""Inputs that list every undirected link once in each direction."""

import numpy as np

from arcproof.core.errors import InputError
from arcproof.core.kernel import Ints
from arcproof.core.network import Network
from arcproof.core.numbers import Column, product, show

MERGE_RULES = ("min", "max", "mean")


def opposite_pairs(network: Network, column: Column) -> tuple[Ints, Ints] | None:
    """Each link's earlier and later row, or None unless every row has an opposite."""
    up, down = np.flatnonzero(network.tail < network.head), np.flatnonzero(network.tail > network.head)
    if len(up) != len(down) or not len(up):
        return None
    low, high = np.minimum(network.tail, network.head), np.maximum(network.tail, network.head)
    link = low.astype(np.int64) * network.node_count + high
    if link[up].sum() != link[down].sum():
        return None
    # Sorting by value pairs parallel links with their like.
    up, down = (rows[np.argsort(column.values[rows], kind="stable")] for rows in (up, down))
    up, down = (rows[np.argsort(link[rows], kind="stable")] for rows in (up, down))
    return (np.minimum(up, down), np.maximum(up, down)) if np.array_equal(link[up], link[down]) else None


def merged(
    network: Network, column: Column, kept: Ints, dropped: Ints, rule: str | None, what: str
) -> Column:
    """The column with one value for each link."""
    infinite = np.zeros(len(column), bool) if column.infinite is None else column.infinite
    differs = (column.values[kept] != column.values[dropped]) | (infinite[kept] != infinite[dropped])
    if not differs.any():
        return column
    if rule is None:
        one, other = int(kept[differs.argmax()]), int(dropped[differs.argmax()])
        raise InputError(
            f"{network.where(one)}: every link is listed in both directions, but this one with the unequal {what} "
            f"{show(column[one])} and {show(column[other])}; choose --merge-directions min, max or mean, "
            "or --keep-parallel"
        )
    factor = 2 if rule == "mean" else 1
    values, infinite = product(column.values, factor).copy(), infinite.copy()
    one_way, other_way = values[kept], values[dropped]
    if rule == "min":
        joint = np.where(
            infinite[kept] | infinite[dropped], one_way + other_way, np.minimum(one_way, other_way)
        )
        infinite[kept] &= infinite[dropped]
    else:
        joint = np.maximum(one_way, other_way) if rule == "max" else (one_way + other_way) // 2
        infinite[kept] |= infinite[dropped]
    values[kept] = np.where(infinite[kept], 0, joint)
    return Column(values, column.scale * factor, infinite if infinite.any() else None, column.rounded_to)
