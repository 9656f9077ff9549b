"""Flow algorithms."""
