"""Combinatorial algorithms. They never import the models, which is what makes a cross-check worth having."""
