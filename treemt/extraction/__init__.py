"""The frontier set, minimal and composed rules, and their counts."""
