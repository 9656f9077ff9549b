import os
import signal
from fractions import Fraction

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import arcproof as ap
from tests.support import assert_all_methods, edge_lists, network
from tests.tree_pairs import pair_lengths

KINDS = st.sampled_from(["node", "edge"])
HEURISTICS = ["ears", "ears-partial", "br", "br-partial", "st-numbering"]


@given(edge_lists(nodes=5, edges=9), KINDS)
def test_every_method_against_enumeration(instance, disjoint):
    optimum = min(map(sum, pair_lengths(*instance, disjoint)), default="infeasible")
    results = assert_all_methods(ap.TreePair(network(instance), 0, disjoint=disjoint), optimum)
    assert all(result.certificate for result in results.values() if result.status == "infeasible")


@given(edge_lists(st.integers(0, 3), nodes=14, edges=26), KINDS)
def test_heuristics_succeed_whenever_all_pairs_exist(instance, disjoint):
    pairs = ap.solve(ap.DisjointPaths(network(instance), 0, disjoint=disjoint))
    for method in HEURISTICS:
        result = ap.solve(ap.TreePair(network(instance), 0, disjoint=disjoint), method)
        assert result.bound == pairs.objective
        assert (result.status == "infeasible") == (pairs.status == "infeasible")


@pytest.mark.parametrize("disjoint", ["node", "edge"])
def test_machine_code_gives_the_same_trees(compiled, disjoint):
    problem = ap.TreePair(ap.generators.planar(60, seed=1), disjoint=disjoint)
    assert all(compiled(problem, method).status == "feasible" for method in HEURISTICS)


@pytest.mark.parametrize(
    ("edges", "disjoint", "named"),
    [
        ("ra ab br ac cd da", "node", "the cut node 'a'"),
        ("ra ab br bc", "edge", "the bridge edge 3 ('b' to 'c')"),
        ("ra ab br cd", "edge", "'c', 'd' cannot be reached"),
    ],
)
def test_infeasible_names_the_obstacle(edges, disjoint, named):
    result = ap.solve(ap.TreePair([tuple(edge) for edge in edges.split()], disjoint=disjoint))
    assert result.status == "infeasible"
    assert named in result.certificate.explanation


def test_the_root_may_be_a_cut_node():
    assert (
        ap.solve(ap.TreePair([tuple(edge) for edge in ["ra", "ab", "br", "rc", "cd", "dr"]])).objective == 12
    )


def test_the_partial_order_frees_an_ear_that_the_total_order_binds():
    problem = ap.TreePair(ap.read("sndlib/nobel-eu"))
    assert ap.solve(problem, "ears-partial").objective < ap.solve(problem, "ears").objective


def test_br_beats_ears_on_the_uniform_staircase():
    problem = ap.TreePair(ap.generators.uniform_staircase(9, 10**6))
    ears, br = (ap.solve(problem, method) for method in ("ears", "br"))
    assert ears.objective > 4 * ears.bound
    assert br.objective < 1.01 * br.bound


def test_answers_use_the_users_labels_and_leave_the_graph_alone():
    graph = nx.grid_2d_graph(2, 3)
    nx.set_edge_attributes(graph, 0.1, "weight")
    before = nx.node_link_data(graph, edges="edges")
    result = ap.solve(ap.TreePair(graph, root=(0, 0)))
    assert result.objective == Fraction(12, 5)
    assert {path[1] for path in result.solution.paths((1, 0))} == {(0, 0), (1, 1)}
    assert nx.node_link_data(graph, edges="edges") == before


def test_weights_beyond_doubles_are_never_wrongly_optimal():
    base = ap.generators.five_thirds(2)
    rows = [(u, v, 10**25 + at) for at, (u, v) in enumerate(zip(base.tail.tolist(), base.head.tolist()))]
    result = ap.solve(ap.TreePair(rows), "ilp")
    assert result.status == "feasible"
    assert result.bound < result.objective < 139 * 10**25


def test_a_time_limit_keeps_the_best_solution_and_its_bound():
    problem = ap.TreePair(ap.read("sndlib/germany50"))
    result = ap.solve(problem, time_limit=0)
    assert (result.status, result.details["stopped"]) == ("feasible", "time limit")
    assert result.bound < result.objective == ap.check(problem, result)
    assert ap.solve(problem, "ilp", time_limit=0).status == "unknown"


def test_ctrl_c_keeps_the_best_solution():
    sent = []

    def interrupt(best, bound):
        if not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    result = ap.solve(ap.TreePair(ap.read("sndlib/nobel-eu")), progress=interrupt)
    assert (result.status, result.details["stopped"]) == ("feasible", "interrupt")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
