"""Spanners and buy-at-bulk design."""
