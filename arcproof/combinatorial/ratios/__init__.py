"""Ratio cycles and ratio paths."""
