"""Shortest disjoint paths."""
