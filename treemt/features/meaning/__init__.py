"""Keeps the meaning: each word must leave its trace, and each trace must have a cause."""
