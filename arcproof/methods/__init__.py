"""The table of methods, `solve`, and the methods that join a model to an algorithm."""
