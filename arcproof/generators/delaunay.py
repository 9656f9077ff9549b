"""The Delaunay triangulation of whole-number points in general position."""

from collections.abc import Sequence

Point = Sequence[int]


def delaunay_edges(points: Sequence[Point]) -> list[tuple[int, int]]:
    """Add the points from left to right, flipping edges until every circumcircle is empty."""
    apex: dict[tuple[int, int], int] = {}  # a counterclockwise side -> its triangle's third corner

    def add(a: int, b: int, c: int) -> None:
        pending = [(a, b)]
        while pending:
            a, b = pending.pop()
            across = apex.get((b, a))
            if across is not None and _in_circle(points[a], points[b], points[c], points[across]):
                del apex[b, a], apex[a, across], apex[across, b]
                pending += [(a, across), (across, b)]
            else:
                apex[a, b], apex[b, c], apex[c, a] = c, a, b

    lower, upper = list[int](), list[int]()
    for new in sorted(range(len(points)), key=lambda at: tuple(points[at])):
        while len(lower) > 1 and _turn(points[lower[-2]], points[lower[-1]], points[new]) < 0:
            add(lower.pop(), lower[-1], new)
        while len(upper) > 1 and _turn(points[upper[-2]], points[upper[-1]], points[new]) > 0:
            add(upper[-2], upper.pop(), new)
        lower.append(new)
        upper.append(new)
    return sorted({(min(side), max(side)) for side in apex})


def _turn(a: Point, b: Point, c: Point) -> int:
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


def _in_circle(a: Point, b: Point, c: Point, d: Point) -> bool:
    def lifted(p: Point) -> int:
        return (p[0] - d[0]) ** 2 + (p[1] - d[1]) ** 2

    return lifted(a) * _turn(d, b, c) + lifted(b) * _turn(d, c, a) + lifted(c) * _turn(d, a, b) > 0
