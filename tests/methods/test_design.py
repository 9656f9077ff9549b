import json
import math
from collections import Counter
from fractions import Fraction
from itertools import combinations, product
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import arcproof as ap
from tests.support import assert_all_methods, edge_lists, network, simple_paths

STRETCH = st.sampled_from([1, Fraction(3, 2), 2, 5])


def distances(count, rows):
    graph = nx.empty_graph(count, nx.MultiGraph)
    graph.add_weighted_edges_from(rows)
    return {u: dict.fromkeys(range(count), math.inf) | d for u, d in nx.all_pairs_dijkstra_path_length(graph)}


def plain_greedy(count, rows, stretch):
    kept = []
    for edge, (u, v, weight) in sorted(enumerate(rows), key=lambda item: item[1][2]):
        if distances(count, [rows[e] for e in kept])[u][v] > stretch * weight:
            kept.append(edge)
    return sorted(kept)


@given(edge_lists(nodes=5, edges=7), STRETCH)
def test_spanners_against_enumeration(instance, stretch):
    count, rows = instance
    subsets = sorted(
        (s for size in range(len(rows) + 1) for s in combinations(rows, size)),
        key=lambda s: sum(r[2] for r in s),
    )
    lightest = next(
        s for s in subsets for d in [distances(count, s)] if all(d[u][v] <= stretch * w for u, v, w in rows)
    )
    greedy = assert_all_methods(ap.Spanner(network(instance), stretch), sum(row[2] for row in lightest))[
        "greedy"
    ]
    assert list(greedy.solution) == plain_greedy(count, rows, stretch)
    whole, part = distances(count, rows), distances(count, [rows[edge] for edge in greedy.solution])
    ratios = [
        part[u][v] / whole[u][v] for u, v in combinations(range(count), 2) if 0 < whole[u][v] < math.inf
    ]
    assert greedy.details["stretch"] == pytest.approx(max(ratios, default=1))


def test_greedy_on_sparse_graphs_and_points(compiled):
    grid = ap.generators.grid(2, 25, 0, 9)
    rows = list(zip(grid.tail.tolist(), grid.head.tolist(), grid.edge_data["weight"].raw.tolist()))
    assert list(compiled(ap.Spanner(grid, 2)).solution) == plain_greedy(50, rows, 2)
    result = compiled(ap.Spanner(ap.Network.from_points(np.random.default_rng(0).random((40, 2))), 1.5))
    assert 1 < result.details["stretch"] <= 1.5 < result.details["lightness"] < 5


def test_a_table_of_points(cli):
    Path("sites.csv").write_text("name,x,y\na,0,0\nb,3,0\nc,3,4\n")
    assert json.loads(cli("solve spanner sites.csv --stretch 1.4 --json").stdout)["objective"] == 7
    assert json.loads(cli("solve spanner sites.csv --stretch 1.39 --json").stdout)["objective"] == 12


@pytest.mark.parametrize(
    ("edges", "breach"),
    [([0, 1], "no path of length 3.6"), ([0], "edge 1"), ([0, 0, 1, 2], "twice"), ([7], "no edge")],
)
def test_the_spanner_checker_names_the_breach(edges, breach):
    with pytest.raises(ap.CheckError, match=breach):
        ap.check(ap.Spanner([(0, 1, 2), (1, 2, 2), (0, 2, 3)], 1.2), edges)


AMOUNT = st.sampled_from([0, Fraction(1, 10), Fraction(1, 2), Fraction(9, 10), 1, Fraction(5, 2)])


@given(edge_lists(nodes=5, edges=7), st.sampled_from([0, Fraction(1, 2), 4]), st.data())
def test_buy_at_bulk_against_enumeration(instance, fixed, data):
    count, rows = instance
    node = st.integers(0, count - 1)
    demands = data.draw(st.lists(st.tuples(node, node, AMOUNT), max_size=4))
    real = [demand for demand in demands if demand[2]]
    choices = [[edges for nodes, edges in simple_paths(rows, u, False) if nodes[-1] == v] for u, v, _ in real]

    def cost(routes):
        load = sum(
            (Counter(dict.fromkeys(edges, demand[2])) for edges, demand in zip(routes, real)), Counter()
        )
        return sum(fixed + math.ceil(amount) * rows[edge][2] for edge, amount in load.items())

    problem = ap.BuyAtBulk(network(instance), demands, fixed)
    results = assert_all_methods(problem, min(map(cost, product(*choices)), default="infeasible"))
    assert (results["search"].objective or 0) <= (results["spanner"].objective or 0)


def test_a_hub_off_the_demands_keeps_the_bounds_valid():
    star = (
        [("hub", leaf, 1) for leaf in "abc"]
        + [(u, v, 2) for u, v in combinations("abc", 2)]
        + [("hub", "far", 99)]
    )
    comparison = ap.cross_check(ap.BuyAtBulk(star, [("a", "b", 0.1), ("b", "c", 0.1)]))
    assert (comparison.agree, comparison.optimum, comparison.bounds["connection"]) == (True, 3, 3)


def test_sndlibs_own_demands_and_the_cost_split(compiled):
    result = compiled(ap.BuyAtBulk(ap.read("sndlib/polska"), fixed_cost=100_000, precision=0))
    stored = result.to_json()["solution"]
    assert len(stored["routes"]) == 66
    assert (
        stored["fixed_cost"] == 100_000 * len(stored["links"]) == result.objective - stored["capacity_cost"]
    )


@pytest.mark.parametrize(
    ("routes", "breach"), [([], "0 routes"), ([[0, 1]], "ends at '1'"), ([[1, 2]], "not the ones")]
)
def test_the_design_checker_names_the_breach(routes, breach):
    with pytest.raises(ap.CheckError, match=f"{breach}|does not leave"):
        ap.check(ap.BuyAtBulk([(0, 1, 2), (1, 2, 2)], [(0, 2, 1)]), routes)
