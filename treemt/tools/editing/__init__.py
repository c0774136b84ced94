"""A document that a person goes through, segment by segment. `web/editor.py` serves it."""
