"""Formats whose texts have keys: the strings of apps, and translators' bilingual files."""
