"""Every problem's methods. The command line, `compare` and studies find them here."""

from arcproof.core.errors import one_of
from arcproof.methods.method import Family, Method

_TIGHT = "models.tree_pair_tight:tightened"

FAMILIES = {
    "tree-pair": Family(
        [
            Method(
                "exact", "methods.tree_pair:exact", "the tightened ILP, from the best heuristic", model=_TIGHT
            ),
            Method(
                "ilp",
                "methods.tree_pair:ilp",
                "the ILP as published",
                model="models.tree_pair:published",
                compare_up_to=16,
            ),
            Method("ears", "methods.tree_pair:ears", "least-d2 ears, total order", exact=False),
            Method(
                "ears-partial", "methods.tree_pair:ears_partial", "least-d2 ears, partial order", exact=False
            ),
            Method("br", "methods.tree_pair:br", "cheapest ears, total order", exact=False),
            Method("br-partial", "methods.tree_pair:br_partial", "cheapest ears, partial order", exact=False),
            Method(
                "st-numbering",
                "methods.tree_pair:st_numbering",
                "Itai-Rodeh trees, blind to weights",
                exact=False,
            ),
        ],
        bounds="methods.tree_pair:bounds",
        metrics="methods.tree_pair:metrics",
    ),
    "disjoint-paths": Family(
        [
            Method(
                "suurballe",
                "combinatorial.disjoint_paths.method:solve",
                "Suurballe; Suurballe-Tarjan for all nodes",
            ),
            Method("lp", "methods.disjoint_paths:lp", "the flow LP", model="models.disjoint_paths:formulate"),
        ]
    ),
}


def find_method(problem: str, name: str) -> Method:
    methods = {method.name: method for method in FAMILIES[problem].methods}
    return methods[one_of(f"{problem} method", name, methods)]
