"""Cross-checks, verification of stored answers, and tests of heuristics."""
