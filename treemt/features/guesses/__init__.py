"""The ways to guess at an unknown word that `features/unknown_words.py` offers to the search."""
