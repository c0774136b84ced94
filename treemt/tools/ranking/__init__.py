"""Abilities of systems from human comparisons (Hopkins and May, 2013)."""
