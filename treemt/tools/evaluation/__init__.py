"""Measures of any system's output."""
