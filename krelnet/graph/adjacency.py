"""Adjacency arrays, in compressed sparse row form."""

import math
from typing import NamedTuple

import numpy as np

from krelnet.model.arrays import Flags, Floats, Ints


def group_by(keys: Ints, key_count: int) -> tuple[Ints, Ints]:
    """Return (first, items): the indices with key k are items[first[k]:first[k + 1]], in their order."""
    first = np.zeros(key_count + 1, np.int64)
    np.cumsum(np.bincount(keys, minlength=key_count), out=first[1:])
    return first, np.argsort(keys, kind="stable")


def sums_by(keys: Ints, values: Floats, key_count: int) -> Floats:
    """Add up the values, which may have further axes, of each key."""
    columns = values.reshape(len(keys), math.prod(values.shape[1:])).T
    sums = np.array([np.bincount(keys, column, key_count) for column in columns], np.float64)
    return sums.T.reshape(key_count, *values.shape[1:])


def ranges(starts: Ints, sizes: Ints) -> Ints:
    """Return start, start + 1, ... of each range in turn."""
    return np.repeat(starts - np.cumsum(sizes) + sizes, sizes) + np.arange(sizes.sum())


class Lists(NamedTuple):
    """List k is items[first[k]:first[k + 1]]."""

    first: Ints
    items: Ints

    @classmethod
    def of(cls, owners: Ints, items: Ints, count: int) -> "Lists":
        first, order = group_by(owners, count)
        return cls(first, items[order])

    def pairs(self, keys: Ints) -> tuple[Ints, Ints]:
        """Return every item of these lists, and before it the place of its list in `keys`."""
        sizes = self.first[keys + 1] - self.first[keys]
        return np.repeat(np.arange(len(keys)), sizes), self.items[ranges(self.first[keys], sizes)]


class Adjacency(NamedTuple):
    """The arcs that leave node v are first[v]:first[v + 1]. Each leads over a `link` to a `neighbour`."""

    first: Ints
    neighbour: Ints
    link: Ints

    @classmethod
    def of(cls, node_count: int, tail: Ints, head: Ints, one_way: Flags | None = None) -> "Adjacency":
        """Give each link an arc from tail to head, and one back unless it is one-way."""
        links = np.arange(len(tail))
        two_way = links if one_way is None else links[~one_way]
        first, arcs = group_by(np.concatenate([tail, head[two_way]]), node_count)
        return cls(first, np.concatenate([head, tail[two_way]])[arcs], np.concatenate([links, two_way])[arcs])

    @property
    def node_count(self) -> int:
        return len(self.first) - 1

    @property
    def origin(self) -> Ints:
        """The node that each arc leaves."""
        return np.repeat(np.arange(self.node_count), np.diff(self.first))
