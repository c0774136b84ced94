"""Parallel corpora: reading, checking and splitting them."""
