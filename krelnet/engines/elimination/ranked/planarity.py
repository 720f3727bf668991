"""The left-right planarity test, of de Fraysseix and Rosenstiehl in the form that Brandes gives it.

NetworkX has it too, but takes three times as long, and cannot be stopped at a time limit.
"""

from collections.abc import Callable, Iterator

_NONE = -1
# A conflict pair is two intervals of back edges that must lie on opposite sides. Each interval is its lowest
# edge and then its highest, and `ref` leads down from one to the other.
_LEFT_LOW, _LEFT_HIGH, _RIGHT_LOW, _RIGHT_HIGH = range(4)
_EDGES_BETWEEN_CHECKS = 4096  # about 10 ms


class _NotPlanar(Exception):
    pass


def rotations(around: list[list[int]], check: Callable[[], None]) -> list[list[int]] | None:
    """Order each node's neighbours as in a drawing without crossings; None if there is no such drawing.

    The graph is connected, and has no loops or parallel links.
    """
    test = _LeftRight(around, check)
    try:
        test.constrain()
    except _NotPlanar:
        return None
    return test.rotations()


class _LeftRight:
    """Edges point the way that a depth-first search went. `low` is the least height that one leads to."""

    def __init__(self, around: list[list[int]], check: Callable[[], None]) -> None:
        self.tail: list[int] = []
        self.head: list[int] = []
        self.out: list[list[int]] = [[] for _ in around]
        self.height, self.entry = [0] + [_NONE] * (len(around) - 1), [_NONE] * len(around)
        self._check = check
        self._orient(around)
        self.low, self.nesting = self._low_points()
        self.ref, self.side = [_NONE] * len(self.head), [1] * len(self.head)
        self.pairs: list[list[int]] = []

    def _orient(self, around: list[list[int]]) -> None:
        height, path = self.height, [(0, iter(around[0]))]
        while path:
            node, others = path[-1]
            other = next(others, _NONE)
            if other == _NONE:
                path.pop()
            elif height[other] == _NONE or height[other] < height[node] - 1:
                edge = len(self.head)
                if not edge % _EDGES_BETWEEN_CHECKS:
                    self._check()
                self.tail.append(node)
                self.head.append(other)
                self.out[node].append(edge)
                if height[other] == _NONE:
                    height[other], self.entry[other] = height[node] + 1, edge
                    path.append((other, iter(around[other])))

    def _low_points(self) -> tuple[list[int], list[int]]:
        starts = [self.height[node] for node in self.tail]
        low = [min(start, self.height[node]) for start, node in zip(starts, self.head, strict=True)]
        second, nesting = starts.copy(), starts.copy()
        for edge in reversed(range(len(low))):
            nesting[edge] = 2 * low[edge] + (second[edge] < starts[edge])
            if (above := self.entry[self.tail[edge]]) != _NONE:
                least = sorted({low[above], second[above], low[edge], second[edge]})
                low[above], second[above] = least[0], least[len(least) > 1]
        return low, nesting

    def _tour(self) -> Iterator[tuple[int, bool]]:
        """Search again, by nesting. Yield each edge when taken, and a tree edge again on the way back."""
        for edges in self.out:
            edges.sort(key=self.nesting.__getitem__)
        waiting = self.out[0][::-1]
        while waiting:
            edge = waiting.pop()
            if not edge % _EDGES_BETWEEN_CHECKS:
                self._check()
            yield (edge, False) if edge >= 0 else (~edge, True)
            if edge >= 0 and self.entry[self.head[edge]] == edge:
                waiting += ~edge, *self.out[self.head[edge]][::-1]

    def constrain(self) -> None:
        """Tie each edge's side to that of its `ref`."""
        bottom, lowest_edge = [0] * len(self.head), list(range(len(self.head)))
        for edge, is_returning in self._tour():
            if is_returning:
                self._remove_back_edges(edge)
            else:
                bottom[edge] = len(self.pairs)
                if self.entry[self.head[edge]] == edge:
                    continue
                self.pairs.append([_NONE, _NONE, edge, edge])
            node = self.tail[edge]
            if self.low[edge] < self.height[node]:
                above = self.entry[node]
                if edge == self.out[node][0]:
                    lowest_edge[above] = lowest_edge[edge]
                else:
                    self._add_constraints(edge, bottom[edge], lowest_edge[above])

    def _add_constraints(self, edge: int, bottom: int, lowest_edge: int) -> None:
        """Put an edge's return edges on one side, and its elder siblings' higher ones on the other."""
        pairs, low, merged = self.pairs, self.low, [_NONE] * 4

        def conflicts(high: int) -> bool:
            return high != _NONE and low[high] > low[edge]

        while len(pairs) > bottom:
            pair = pairs.pop()
            if pair[_LEFT_HIGH] != _NONE and pair[_RIGHT_HIGH] != _NONE:
                raise _NotPlanar
            first, last = pair[2:] if pair[_LEFT_HIGH] == _NONE else pair[:2]
            if low[first] > low[lowest_edge]:
                self._extend(merged, _RIGHT_LOW, first, last)
            else:
                self.ref[first] = lowest_edge
        while conflicts(pairs[-1][_LEFT_HIGH]) or conflicts(pairs[-1][_RIGHT_HIGH]):
            pair = pairs.pop()
            if conflicts(pair[_RIGHT_HIGH]):
                pair = pair[2:] + pair[:2]
            if conflicts(pair[_RIGHT_HIGH]):
                raise _NotPlanar
            self._extend(merged, _RIGHT_LOW, *pair[2:])
            self._extend(merged, _LEFT_LOW, *pair[:2])
        if max(merged) != _NONE:
            pairs.append(merged)

    def _extend(self, pair: list[int], interval: int, low: int, high: int) -> None:
        """Add an interval below one of a pair's."""
        if high == _NONE:
            return
        if pair[interval] == _NONE:
            pair[interval + 1] = high
        else:
            self.ref[pair[interval]] = high
        pair[interval] = low

    def _remove_back_edges(self, edge: int) -> None:
        """Drop those that end where this tree edge begins. It takes the side of its highest return edge."""
        pairs, low, ref, height = self.pairs, self.low, self.ref, self.height[self.tail[edge]]
        while pairs and all(end == _NONE or low[end] == height for end in pairs[-1][::2]):
            if (left := pairs.pop()[_LEFT_LOW]) != _NONE:
                self.side[left] = -1
        if not pairs:
            return
        pair = pairs[-1]
        for own, opposite in (_LEFT_LOW, _RIGHT_LOW), (_RIGHT_LOW, _LEFT_LOW):
            while pair[own + 1] != _NONE and low[pair[own + 1]] == height:
                pair[own + 1] = ref[pair[own + 1]]
            if pair[own + 1] == _NONE != pair[own]:
                ref[pair[own]], self.side[pair[own]], pair[own] = pair[opposite], -1, _NONE
        if low[edge] < height:
            left, right = pair[_LEFT_HIGH], pair[_RIGHT_HIGH]
            ref[edge] = left if left != _NONE and (right == _NONE or low[left] > low[right]) else right

    def rotations(self) -> list[list[int]]:
        ref, side = self.ref, self.side
        for edge in range(len(ref)):
            chain = [edge]
            while ref[chain[-1]] != _NONE:
                chain.append(ref[chain[-1]])
            for each in chain[-2::-1]:
                side[each], ref[each] = side[each] * side[ref[each]], _NONE
            self.nesting[edge] *= side[edge]
        rings = [[self.tail[edge]] if edge != _NONE else [] for edge in self.entry]
        # Back edges come in beside the tree edge under which they start.
        lefts: list[list[int]] = [[] for _ in rings]
        rights: list[list[int]] = [[] for _ in rings]
        for edge, is_returning in self._tour():
            node, other = self.tail[edge], self.head[edge]
            if is_returning:
                rings[node] += *lefts[node][::-1], other, *rights[node][::-1]
                lefts[node], rights[node] = [], []
            elif self.entry[other] != edge:
                rings[node].append(other)
                (lefts if side[edge] < 0 else rights)[other].append(node)
        return rings
