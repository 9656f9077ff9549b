"""Network optimisation with proof: models and combinatorial algorithms, cross-checked."""

import logging
from importlib import import_module
from typing import TYPE_CHECKING, Any

from arcproof import generators
from arcproof.combinatorial.ratios.dinkelbach import dinkelbach
from arcproof.compare.cross_check import Comparison, cross_check
from arcproof.compare.failures import replay_failures
from arcproof.compare.forwarding import all_roots
from arcproof.core.errors import ArcproofError, CheckError, InputError, NotApplicableError
from arcproof.core.network import Network
from arcproof.core.result import Certificate, Result
from arcproof.core.version import __version__
from arcproof.formats.networks import read, write
from arcproof.formats.timetables import read_timetable
from arcproof.methods.solve import check, solve
from arcproof.problems.buy_at_bulk import BuyAtBulk
from arcproof.problems.disjoint_paths import DisjointPaths
from arcproof.problems.fleet import Fleet, Timetable
from arcproof.problems.flows import MaxFlow, MinCostFlow, MinFlow
from arcproof.problems.monotone_path import MonotonePath
from arcproof.problems.ratios import MeanCycle, RatioCycle, RatioPath
from arcproof.problems.shortest_path import ShortestPath
from arcproof.problems.spanner import Spanner
from arcproof.problems.tree_pair import TreePair

if TYPE_CHECKING:
    from arcproof.methods.modelling import export, formulate

__all__ = [
    "ArcproofError",
    "BuyAtBulk",
    "Certificate",
    "CheckError",
    "Comparison",
    "DisjointPaths",
    "Fleet",
    "InputError",
    "MaxFlow",
    "MeanCycle",
    "MinCostFlow",
    "MinFlow",
    "MonotonePath",
    "Network",
    "NotApplicableError",
    "RatioCycle",
    "RatioPath",
    "Result",
    "ShortestPath",
    "Spanner",
    "Timetable",
    "TreePair",
    "__version__",
    "all_roots",
    "check",
    "cross_check",
    "dinkelbach",
    "export",
    "formulate",
    "generators",
    "read",
    "read_timetable",
    "replay_failures",
    "solve",
    "write",
]

# These pull in PuLP and HiGHS, which most commands never need.
_IMPORTED_ON_USE = {"export": "methods.modelling", "formulate": "methods.modelling"}

logging.getLogger(__name__).addHandler(logging.NullHandler())

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _IMPORTED_ON_USE:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_IMPORTED_ON_USE[name]}"), name)
