"""Whole files, of which only the text is translated: a module for each format."""
