"""Completes a translation that a person has begun to type."""
