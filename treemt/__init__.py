"""Syntax-based machine translation as tree labeling."""

__version__ = "0.1.0"
