"""Solutions as pictures. Colours are Okabe and Ito's, and no meaning rests on colour alone."""

from collections.abc import Iterable, Sequence
from itertools import islice, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from arcproof.core.kernel import Ints
from arcproof.core.network import Network
from arcproof.core.numbers import Column, show
from arcproof.core.result import Result
from arcproof.core.text import printable
from arcproof.core.weights import placed
from arcproof.problems.base import NetworkProblem
from arcproof.problems.buy_at_bulk import BuyAtBulk
from arcproof.problems.disjoint_paths import PathSets
from arcproof.problems.fleet import Fleet, Rotations
from arcproof.problems.flows import Flow, FlowProblem
from arcproof.problems.paths import Path
from arcproof.problems.routes import Routes
from arcproof.problems.shortest_path import AllPairs
from arcproof.problems.spanner import Subgraph
from arcproof.problems.tree_pair import Trees

BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
    "#BBBBBB",
)
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, "#000000")
DASHES: tuple[Any, ...] = ("-", "--", "-.", ":")
_LABELLED_NODES, _ARROWED_EDGES = 70, 600
# What the legend calls the parts of each kind of certificate.
_PROOF_NODES = {
    "cut": "source side of the cut",
    "hoffman-set": "cannot balance",
    "separation": "cut off, with any cut node",
}
_PROOF_EDGES = {
    "separation": "cut edge",
    "path": "unlimited path",
    "cycle": "unlimited cycle",
    "negative-cycle": "negative cycle",
}


def short(label: object) -> str:
    text = printable(label)
    return text if len(text) <= 22 else text[:21] + "…"


def positions(network: Network) -> Ints:
    """The coordinates where there are any, else a layout that depends on the network alone."""
    if network.coordinates is not None and not np.isnan(points := placed(network, network.coordinates)).any():
        return points * (np.cos(np.radians(points[:, 1].mean())), 1) if network.geographic else points
    angles = np.linspace(0, 2 * np.pi, network.node_count, endpoint=False)
    ring: Ints = np.column_stack([np.cos(angles), np.sin(angles)])
    if network.node_count >= 500:  # networkx needs SciPy from there on
        return ring
    import networkx as nx

    graph: Any = nx.empty_graph(network.node_count)
    graph.add_edges_from(zip(network.tail.tolist(), network.head.tolist()))
    return np.array(list(nx.spring_layout(graph, iterations=500, seed=1).values()))


class Map:
    """The network in grey, to draw on."""

    def __init__(self, axes: Axes, problem: NetworkProblem[Any]) -> None:
        self.axes, self.problem, self.points = axes, problem, positions(problem.network)
        self._legend: list[Line2D] = []
        self._drawn: dict[tuple[int, int], int] = {}
        ends = np.stack([self.points[problem.tail], self.points[problem.head]], axis=1)
        axes.add_collection(
            LineCollection(list(ends), colors=GREY, linewidths=0.7 if len(ends) < 3000 else 0.1, zorder=1)
        )
        self._dots(self.points, s=22 if problem.node_count <= 300 else 1, color="#444444", zorder=4)
        for node, label in enumerate(problem.node_labels if problem.node_count <= _LABELLED_NODES else ()):
            self._write(self.points[node], short(label), (5, 5), "black")
        axes.set_aspect("equal", "datalim")
        axes.margins(0.1)
        axes.axis("off")

    def _dots(self, points: Ints, **style: Any) -> None:
        x, y = points.reshape(-1, 2).T
        self.axes.scatter(x, y, **style)

    def _write(self, point: Ints, text: str, offset: tuple[int, int], colour: str) -> None:
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.75, "pad": 0.6}
        self.axes.annotate(
            text, tuple(point), offset, textcoords="offset points", size=8, color=colour, bbox=box, zorder=6
        )

    def arcs(
        self,
        name: str,
        pairs: Iterable[Sequence[int]],
        style: int = 0,
        *,
        arrows: bool = True,
        widths: Any = None,
        texts: Any = None,
    ) -> None:
        """Arrows bend to their right, and further where one is there already, so that all stay visible."""
        listed, colour, dashes = list(pairs), PALETTE[style % len(PALETTE)], DASHES[style % len(DASHES)]
        widths = np.full(len(listed), 1.6) if widths is None else widths
        self._legend.append(Line2D([], [], color=colour, linestyle=dashes, label=name))
        if len(listed) > _ARROWED_EDGES:
            self.axes.add_collection(
                LineCollection(list(self.points[np.array(listed)]), colors=colour, linewidths=widths / 3)
            )
            return
        for at, (u, v) in enumerate(listed):
            self._drawn[u, v] = self._drawn.get((u, v), 0) + 1
            bend, start, end = 0.14 * (self._drawn[u, v] - (not arrows)), self.points[u], self.points[v]
            if u == v:
                self._dots(
                    start, s=400, facecolors="none", edgecolors=colour, linewidths=widths[at], zorder=3
                )
            else:
                shape = {
                    "arrowstyle": "-|>" if arrows else "-",
                    "connectionstyle": f"arc3,rad={bend}",
                    "mutation_scale": 11,
                }
                line: dict[str, Any] = {
                    "color": colour,
                    "linestyle": dashes,
                    "linewidth": widths[at],
                    **shape,
                }
                self.axes.add_patch(
                    FancyArrowPatch(tuple(start), tuple(end), shrinkA=4, shrinkB=4, zorder=3, **line)
                )
            if texts is not None and len(listed) <= _LABELLED_NODES:
                middle = (start + end) / 2 + bend / 2 * np.array([end[1] - start[1], start[0] - end[0]])
                self._write(middle, texts[at], (-6, -3), colour)

    def nodes(self, name: str, nodes: Any, marker: str, colour: str, size: int = 150) -> None:
        self._dots(self.points[nodes], s=size, marker=marker, facecolors="none", edgecolors=colour, zorder=5)
        self._legend.append(
            Line2D([], [], color=colour, marker=marker, linestyle="", markerfacecolor="none", label=name)
        )

    def finish(self) -> None:
        if self._legend:
            self.axes.legend(
                handles=self._legend[:12], loc="upper center", bbox_to_anchor=(0.5, 0), ncols=4, frameon=False
            )


def draw_result(axes: Axes, result: Result) -> None:
    problem, solution = result.problem, result.solution
    if isinstance(problem, Fleet):
        _gantt(axes, problem, solution)
        return
    assert isinstance(problem, NetworkProblem)
    picture = Map(axes, problem)
    _draw_solution(picture, problem, solution)
    if (proof := result.certificate) is not None:
        if proof.kind in _PROOF_NODES:
            picture.nodes(_PROOF_NODES[proof.kind], proof.node_positions, "o", ORANGE, 330)
        if proof.kind in _PROOF_EDGES and len(proof.edges):
            picture.arcs(_PROOF_EDGES[proof.kind], _ends(problem, proof.edges), 1, arrows=problem.directed)
    for role, marker in ("root", "s"), ("source", "s"), ("target", "D"):
        if role in problem.arguments:
            picture.nodes(role, [problem.node_in_solution(problem.arguments[role])], marker, "black")
    picture.finish()


def _ends(problem: NetworkProblem[Any], edges: Any) -> list[tuple[int, int]]:
    return list(zip(problem.tail[list(edges)].tolist(), problem.head[list(edges)].tolist()))


def _steps(problem: NetworkProblem[Any], paths: Iterable[Path]) -> list[tuple[int, int]]:
    routes = ([problem.node_in_solution(node) for node in path.nodes] for path in paths)
    return list(dict.fromkeys(step for nodes in routes for step in pairwise(nodes)))


def _scaled(values: Ints) -> Ints:
    widths: Ints = 0.8 + 3.2 * (values / max(1, values.max(initial=0))).astype(float)
    return widths


def _draw_solution(picture: Map, problem: NetworkProblem[Any], solution: Any) -> None:
    if isinstance(solution, Trees):
        for name, colour, style in ("red tree", 0, 1), ("blue tree", 1, 0):
            picture.arcs(
                name,
                [hop for hop in enumerate(solution.parent[:, colour].tolist()) if hop[0] != solution.root],
                style,
            )
    elif isinstance(solution, Path):
        picture.arcs(
            "cycle" if "cycle" in problem.name else "path",
            _steps(problem, [solution]),
            widths=np.full(len(solution.edges), 2.5),
        )
    elif isinstance(solution, PathSets) and len(solution) == 1:
        for at, path in enumerate(solution.paths):
            picture.arcs(f"path {at + 1}", _steps(problem, [path]), at)
    elif isinstance(solution, PathSets | Routes | AllPairs):
        groups: Any = [solution] if isinstance(solution, Routes) else solution.values()
        paths = (
            path for group in groups for path in (group.values() if isinstance(group, Routes) else group)
        )
        picture.arcs("edges on the paths", _steps(problem, islice(paths, 5000)))
    elif isinstance(solution, Flow) and isinstance(problem, FlowProblem):
        edges, most = (
            np.flatnonzero(solution.column.values),
            Column(problem.upper, problem.scale, problem.unlimited),
        )
        pairs = [
            ends if solution[edge] > 0 else ends[::-1]
            for edge, ends in zip(edges.tolist(), _ends(problem, edges))
        ]
        texts = [
            f"{show(max(solution[edge], -solution[edge]))}/{show(most[edge])}"
            for edge in edges[:_LABELLED_NODES].tolist()
        ]
        picture.arcs(
            "flow / capacity", pairs, widths=_scaled(np.abs(solution.column.values[edges])), texts=texts
        )
    elif isinstance(solution, Subgraph):
        picture.arcs("spanner", _ends(problem, solution), arrows=False)
    elif isinstance(problem, BuyAtBulk) and solution is not None:
        capacity = problem.loads(solution)[1]
        links = np.flatnonzero(capacity)
        texts = list(map(str, capacity[links]))
        picture.arcs(
            "links, with their capacity",
            _ends(problem, links),
            arrows=False,
            widths=_scaled(capacity[links]),
            texts=texts,
        )


def _gantt(axes: Axes, problem: Fleet, solution: Rotations | None) -> None:
    rotations, times, count = (
        [] if solution is None else solution.positions,
        problem.timetable.times,
        problem.trip_count,
    )
    # Dates count from 1970, so start from the midnight before the first trip.
    hours = (times.values - times.values.min() // (1440 * times.scale) * 1440 * times.scale).astype(float) / (
        60 * times.scale
    )
    empty = (
        np.zeros(count)
        if solution is None
        else problem.empty_running(solution).astype(float) / (60 * problem.scale)
    )
    trips, vehicle = (
        np.array([(trip, at) for at, own in enumerate(rotations, 1) for trip in own], int).reshape(-1, 2).T
    )
    start, end, thick = hours[trips], hours[count + trips], min(14.0, 260 / max(1, len(rotations)))
    axes.hlines(vehicle, start - empty[trips], start, ORANGE, lw=thick / 3, label="empty run")
    axes.hlines(vehicle, start, end, BLUE, lw=thick, label="trip")
    axes.vlines(start[:2000], vehicle[:2000] - 0.4, vehicle[:2000] + 0.4, "white", lw=0.6)
    for trip, row, middle in zip(trips.tolist(), vehicle, (start + end) / 2) if count <= 60 else ():
        axes.text(
            middle,
            row,
            short(problem.timetable.trips[trip]),
            color="white",
            size=7,
            ha="center",
            va="center",
            clip_on=True,
        )
    axes.set(xlabel="hours", ylabel="vehicle", ylim=(len(rotations) + 0.7, 0.3))
    axes.locator_params("y", integer=True)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=2, frameon=False)
