"""Parallel corpora: reading, checking, cleaning and splitting them."""
