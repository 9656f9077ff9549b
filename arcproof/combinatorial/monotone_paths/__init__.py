"""Monotone paths. The algorithms find walks; `walks` turns those into simple paths."""
