"""Random models and the papers' families. The same arguments give the same instance."""

from arcproof.generators.families import five_thirds, nae_3sat, random_nae_3sat, staircase, uniform_staircase
from arcproof.generators.random_graphs import grid, planar, small_world

__all__ = [
    "five_thirds",
    "grid",
    "nae_3sat",
    "planar",
    "random_nae_3sat",
    "small_world",
    "staircase",
    "uniform_staircase",
]
