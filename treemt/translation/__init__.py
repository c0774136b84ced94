"""Translating text, trees and documents with a model. `translator.py` is the way in."""
