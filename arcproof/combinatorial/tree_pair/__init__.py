"""Heuristics for independent tree pairs."""
