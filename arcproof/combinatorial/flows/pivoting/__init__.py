"""The pivot algorithms, all on one spanning-tree basis."""
