"""The tree-pair methods: what they share (existence, the bound Σd2), and each one's own step."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from arcproof.combinatorial.tree_pair.br import cheapest_ears
from arcproof.combinatorial.tree_pair.ears import least_d2_ears, shortest_pairs
from arcproof.combinatorial.tree_pair.growth import Pair
from arcproof.combinatorial.tree_pair.obstruction import obstruction
from arcproof.combinatorial.tree_pair.st_numbering import itai_rodeh
from arcproof.core.budget import Budget, OutOfTimeError
from arcproof.core.errors import NotApplicableError
from arcproof.core.numbers import Number, dot
from arcproof.core.numbers import exact as quotient
from arcproof.core.result import Outcome, Settings
from arcproof.problems.disjoint_paths import Signposts
from arcproof.problems.tree_pair import Rooted, TreePair, Trees

Heuristic = Callable[[Rooted, Signposts, Settings], Pair]


def _pairs(problem: TreePair) -> Signposts | Outcome:
    """Every node's shortest pair, or the proof that some node has none."""
    posts = shortest_pairs(problem.rooted)
    if len(posts.order) < problem.node_count:
        return Outcome("infeasible", certificate=obstruction(problem.rooted))
    return posts


def _bound(problem: TreePair, posts: Signposts) -> Number:
    return quotient(dot(posts.length, problem.rooted.traffic), problem.scale)


def _heuristic(build: Heuristic, problem: TreePair, settings: Settings) -> Outcome:
    if isinstance(posts := _pairs(problem), Outcome):
        return posts
    pair = build(problem.rooted, posts, settings)
    if (pair.length < 0).any():
        return Outcome("unknown", bound=_bound(problem, posts))
    return Outcome("feasible", problem.trees(pair.edge), _bound(problem, posts))


ears = partial(
    _heuristic, lambda rooted, posts, settings: least_d2_ears(rooted, posts, False, settings.budget)
)
ears_partial = partial(
    _heuristic, lambda rooted, posts, settings: least_d2_ears(rooted, posts, True, settings.budget)
)
br = partial(_heuristic, lambda rooted, _, settings: cheapest_ears(rooted, False, settings.budget))
br_partial = partial(_heuristic, lambda rooted, _, settings: cheapest_ears(rooted, True, settings.budget))
st_numbering = partial(_heuristic, lambda rooted, _, settings: itai_rodeh(rooted, settings.budget)[0])


def ilp(problem: TreePair, settings: Settings) -> Outcome:
    """The model alone decides, so that it stays an independent reference."""
    from arcproof.models.solver import solve_model
    from arcproof.models.tree_pair import published

    outcome = solve_model(published(problem, settings.budget), settings)
    return (
        replace(outcome, certificate=obstruction(problem.rooted))
        if outcome.status == "infeasible"
        else outcome
    )


def exact(problem: TreePair, settings: Settings) -> Outcome:
    if isinstance(posts := _pairs(problem), Outcome):
        return posts
    rooted, bound = problem.rooted, _bound(problem, posts)
    starts = [
        least_d2_ears(rooted, posts, False, Budget()),
        least_d2_ears(rooted, posts, True, settings.budget),
    ]
    if rooted.node_count <= 200:
        starts += [cheapest_ears(rooted, order, settings.budget) for order in (False, True)]
    start = min(
        (pair.edge for pair in starts if (pair.length >= 0).all()),
        key=lambda e: problem.check(problem.trees(e)),
    )
    best = problem.trees(start)
    if problem.check(best) == bound:
        return Outcome("feasible", best, bound)

    from arcproof.models.solver import solve_model
    from arcproof.models.tree_pair_tight import tightened, warm_start

    with suppress(OutOfTimeError):
        model = tightened(problem, settings.budget)
        outcome = solve_model(model, settings, warm_start(model, start))
        if outcome.solution is not None and problem.check(outcome.solution) < problem.check(best):
            best = outcome.solution
        bound = max(bound, outcome.bound or 0)
    return Outcome("feasible", best, bound)


def bounds(problem: TreePair, settings: Settings) -> dict[str, Number]:
    from arcproof.models.solver import run_model
    from arcproof.models.tree_pair_tight import tightened

    if isinstance(posts := _pairs(problem), Outcome):
        return {}
    found = {"Σd2": _bound(problem, posts)}
    with suppress(OutOfTimeError, NotApplicableError):
        if (
            relaxed := run_model(tightened(problem, settings.budget), settings, relax=True).bound
        ) is not None:
            found["LP relaxation"] = relaxed
    return found


def metrics(problem: TreePair, trees: Trees) -> dict[str, Number]:
    """Gap is the total length over Σd2; MaxGap is the worst such ratio of a single node."""
    lengths, shortest = problem.path_lengths(trees).sum(axis=1), shortest_pairs(problem.rooted).length
    traffic = problem.traffic.values
    return {
        "Gap": _ratio(dot(lengths, traffic), dot(shortest, traffic)),
        "MaxGap": max(map(_ratio, lengths.tolist(), shortest.tolist())),
    }


def _ratio(length: int, shortest: int) -> Number:
    return quotient(length, shortest) if shortest else math.inf if length else 1
